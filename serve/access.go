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

// key is an API key, by its digest, and what it may do.
type key struct {
	digest [sha256.Size]byte
	grants access
}

func newGuard(options Options) (guard, error) {
	g := guard{insecure: options.Insecure}
	for _, host := range options.Hosts {
		g.hosts = append(g.hosts, hostName(host))
	}
	for _, secret := range options.Keys {
		if err := g.addKey(secret, full); err != nil {
			return guard{}, err
		}
	}
	for _, secret := range options.ReadKeys {
		if err := g.addKey(secret, readOnly); err != nil {
			return guard{}, err
		}
		if slices.Contains(options.Keys, secret) {
			return guard{}, errors.New("a read-only API key is also a full key, so it could write: choose another")
		}
	}
	return g, nil
}

func (g *guard) addKey(secret string, grants access) error {
	if secret == "" || secret != strings.TrimSpace(secret) || strings.ContainsFunc(secret, unicode.IsControl) {
		return errors.New("an API key is empty, starts or ends with a space, or holds a control character, " +
			"so no client could send it: choose another")
	}
	g.keys = append(g.keys, key{digest: sha256.Sum256([]byte(secret)), grants: grants})
	return nil
}

// check returns an error unless the request has the access that a route needs.
func (g *guard) check(r *http.Request, needs access) error {
	switch {
	case needs == public:
		return nil
	case len(g.keys) == 0:
		return g.checkOrigin(r)
	}
	scheme, secret, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return unauthorized("this route needs an API key: send it as the header Authorization: Bearer KEY")
	}
	grants := g.grants(strings.TrimSpace(secret))
	switch {
	case grants == public:
		return unauthorized("the API key is wrong: use one that the daemon was started with")
	case grants < needs:
		return forbidden("this API key is read-only: use a full key for this route")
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
	name := hostName(r.Host)
	if !g.answersTo(name) {
		return forbidden("without an API key this server does not answer to the host name %.256q: "+
			"use its IP address, add the name to allowed_hosts, or set a key", name)
	}
	if isCrossOrigin(r) {
		return forbidden("a page on another origin may not use this server: call it from your own backend")
	}
	return nil
}

// isCrossOrigin goes by the headers that browsers set. Other clients send neither.
func isCrossOrigin(r *http.Request) bool {
	site := r.Header.Get("Sec-Fetch-Site")
	if site != "" {
		return site != "same-origin" && site != "none"
	}
	origin := r.Header.Get("Origin")
	if origin == "" {
		return false
	}
	_, host, _ := strings.Cut(origin, "://")
	return !strings.EqualFold(host, r.Host)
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
	return g.insecure && isPrivateName(name)
}

func isPrivateName(name string) bool {
	endsName := func(suffix string) bool { return strings.HasSuffix(name, suffix) }
	return !strings.Contains(name, ".") || slices.ContainsFunc(privateSuffixes, endsName)
}

// hostName strips the port, brackets, final dot and case from a Host header.
func hostName(host string) string {
	name, _, err := net.SplitHostPort(host)
	if err == nil {
		host = name
	}
	return strings.ToLower(strings.TrimSuffix(strings.Trim(host, "[]"), "."))
}
