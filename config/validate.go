package config

import (
	"cmp"
	"errors"
	"net"
	"slices"
)

// Validate refuses a combination of settings with which a daemon cannot run.
// Load has already checked each value by itself.
func (c Config) Validate() error {
	return cmp.Or(
		c.validateAccess(), c.validateEvents(), c.validateKafkaSecurity(), c.validateTopics(), c.validateShards(), c.validateRegistry(),
	)
}

func (c *Config) validateAccess() error {
	hasKey := len(c.APIKeys)+len(c.ReadKeys) > 0
	canWrite := func(key Secret) bool { return slices.Contains(c.APIKeys, key) }
	switch {
	case !hasKey && !c.Insecure && !isLoopback(c.Listen):
		return errors.New("listen " + c.Listen + " reaches beyond this machine and no key is set: " +
			"set api_key (--api-key), or pass --insecure to let anyone read and write")
	case slices.ContainsFunc(c.ReadKeys, canWrite):
		return errors.New("a read_key is also an api_key, so it could write: give it another value")
	case (c.TLSCert == "") != (c.TLSKey == ""):
		return errors.New("tls_cert and tls_key go together: set both")
	}
	return nil
}

func isLoopback(address string) bool {
	host, _, _ := net.SplitHostPort(address)
	return host == "localhost" || net.ParseIP(host).IsLoopback()
}

// ServerURL returns where commands find the daemon: Server if that is set, or
// else the address on which a daemon with these settings listens.
func (c Config) ServerURL() string {
	if c.Server != "" {
		return c.Server
	}
	host, port, _ := net.SplitHostPort(c.Listen)
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	if c.TLSCert != "" {
		return "https://" + net.JoinHostPort(host, port)
	}
	return "http://" + net.JoinHostPort(host, port)
}
