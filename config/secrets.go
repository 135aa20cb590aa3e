package config

import (
	"fmt"
	"slices"
	"strings"

	"fancl/internal/support/textfile"
)

// readSecrets adds the secrets that are kept in files.
func (c *Config) readSecrets() error {
	for _, section := range c.sections() {
		if section.readSecrets == nil {
			continue
		}
		if err := section.readSecrets(); err != nil {
			return err
		}
	}
	return nil
}

// readSecretFile replaces secret with the content of the file at path, unless
// path is empty. Errors name the setting by its key.
func readSecretFile(secret *Secret, key, path string) error {
	if path == "" {
		return nil
	}
	content, err := textfile.Read(path)
	if err != nil {
		return fmt.Errorf("%s: %w", key, err)
	}
	*secret = Secret(strings.TrimRight(content, "\n"))
	return nil
}

func (c *Config) readKeyFiles() error {
	if err := appendKeys(&c.APIKeys, c.APIKeyFile); err != nil {
		return fmt.Errorf("api_key_file: %w", err)
	}
	if err := appendKeys(&c.ReadKeys, c.ReadKeyFile); err != nil {
		return fmt.Errorf("read_key_file: %w", err)
	}
	return nil
}

// appendKeys refuses a file with no key, which would leave the daemon open.
func appendKeys(keys *[]Secret, path string) error {
	if path == "" {
		return nil
	}
	content, err := textfile.Read(path)
	if err != nil {
		return err
	}
	inFile := slices.DeleteFunc(split[Secret](content, "\n"), isComment)
	if len(inFile) == 0 {
		return fmt.Errorf("%s holds no key; write one to a line", path)
	}
	*keys = append(*keys, inFile...)
	return nil
}

// isComment reports whether a line of a key file is a comment. A key may start with #, but not with # and a blank.
func isComment(line Secret) bool { return line == "#" || strings.HasPrefix(string(line), "# ") }
