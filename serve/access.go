package serve

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"unicode"

)

// access is what a route asks of its caller, and what a key grants.
type access int

const (
	public access = iota
	readOnly
	full
)

// guard decides who may use a route. It keeps only digests of the keys, which
// also makes every comparison the same length.
type guard struct {
	keys     []key
	hosts    []string
	insecure bool
}

type key struct {
	digest [sha256.Size]byte
	grants access
}

func newGuard(options Options) (guard, error) {
	g := guard{insecure: options.Insecure}
	for _, host := range options.Hosts {
		g.hosts = append(g.hosts, hostName(host))
	}
	for i, secret := range slices.Concat(options.Keys, options.ReadKeys) {
		if secret == "" || secret != strings.TrimSpace(secret) || strings.ContainsFunc(secret, unicode.IsControl) {
			return guard{}, errors.New("an API key is empty, starts or ends with a space, or holds a control character, so no client could send it: choose another")
		}
		grants := full
		if i >= len(options.Keys) {
			grants = readOnly
			if slices.Contains(options.Keys, secret) {
				return guard{}, errors.New("a read-only API key is also a full key, so it could write: choose another")
			}
		}
		g.keys = append(g.keys, key{sha256.Sum256([]byte(secret)), grants})
	}
	return g, nil
}

func (g *guard) check(r *http.Request, needs access) error {
	switch {
	case needs == public:
		return nil
	case len(g.keys) == 0:
		return g.checkOrigin(r)
	}
	scheme, secret, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return statusErrorf(http.StatusUnauthorized, "this route needs an API key: send it as the header Authorization: Bearer KEY")
	}
	switch grants := g.grants(strings.TrimSpace(secret)); {
	case grants == public:
		return statusErrorf(http.StatusUnauthorized, "the API key is wrong: use one that the daemon was started with")
	case grants < needs:
		return statusErrorf(http.StatusForbidden, "this API key is read-only: use a full key for this route")
	}
	return nil
}

// grants takes the same time whichever key matches, and however nearly.
func (g *guard) grants(secret string) access {
	digest := sha256.Sum256([]byte(secret))
	grants := int(public)
	for i := range g.keys {
		matches := subtle.ConstantTimeCompare(digest[:], g.keys[i].digest[:])
		grants = subtle.ConstantTimeSelect(matches, int(g.keys[i].grants), grants)
	}
	return access(grants)
}

// checkOrigin keeps web pages away from a server that has no key. Unlike
// http.CrossOriginProtection it refuses reads too, and checks the host name:
// a page whose name was pointed at this machine counts as the same origin.
func (g *guard) checkOrigin(r *http.Request) error {
	if name := hostName(r.Host); !g.answersTo(name) {
		return statusErrorf(http.StatusForbidden, "without an API key this server does not answer to the host name %.256q: use its IP address, add the name to allowed_hosts, or set a key", name)
	}
	foreign := false
	if site := r.Header.Get("Sec-Fetch-Site"); site != "" {
		foreign = site != "same-origin" && site != "none"
	} else if origin := r.Header.Get("Origin"); origin != "" {
		_, host, _ := strings.Cut(origin, "://")
		foreign = !strings.EqualFold(host, r.Host)
	}
	if foreign {
		return statusErrorf(http.StatusForbidden, "a page on another origin may not use this server: call it from your own backend")
	}
	return nil
}

// privateSuffixes end names that public DNS never serves, so that no outside
// page can be loaded from one.
var privateSuffixes = []string{".internal", ".local", ".svc", ".home.arpa"}

func (g *guard) answersTo(name string) bool {
	if name == "" || name == "localhost" || strings.HasSuffix(name, ".localhost") || slices.Contains(g.hosts, name) {
		return true
	}
	if _, err := netip.ParseAddr(name); err == nil {
		return true
	}
	isSuffix := func(suffix string) bool { return strings.HasSuffix(name, suffix) }
	return g.insecure && (!strings.Contains(name, ".") || slices.ContainsFunc(privateSuffixes, isSuffix))
}

// hostName strips the port, brackets, final dot and case from a Host header.
func hostName(host string) string {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	return strings.ToLower(strings.TrimSuffix(strings.Trim(host, "[]"), "."))
}
