package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"fancl/internal/support/textfile"
)

// readSecrets adds the secrets that are kept in files. Errors name the setting by its key.
func (c *Config) readSecrets() error {
	return errors.Join(
		appendKeys(&c.APIKeys, "api_key_file", c.APIKeyFile),
		appendKeys(&c.ReadKeys, "read_key_file", c.ReadKeyFile),
		readSecretFile(&c.KafkaPassword, "kafka_password_file", c.KafkaPasswordFile),
		readSecretFile(&c.KafkaClientSecret, "kafka_client_secret_file", c.KafkaClientSecretFile),
		readSecretFile(&c.SchemaRegistryPassword, "schema_registry_password_file", c.SchemaRegistryPasswordFile),
	)
}

// readSecretFile replaces secret with the content of the file at path, unless path is empty.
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

// appendKeys adds the keys in a file. It refuses a file with none, which would leave the daemon open.
func appendKeys(keys *[]Secret, key, path string) error {
	if path == "" {
		return nil
	}
	content, err := textfile.Read(path)
	if err != nil {
		return fmt.Errorf("%s: %w", key, err)
	}
	inFile := slices.DeleteFunc(split[Secret](content, "\n"), isComment)
	if len(inFile) == 0 {
		return fmt.Errorf("%s: %s holds no key; write one to a line", key, path)
	}
	*keys = append(*keys, inFile...)
	return nil
}

// isComment reports whether a line of a key file is a comment. A key may start with #, but not with # and a blank.
func isComment(line Secret) bool { return line == "#" || strings.HasPrefix(string(line), "# ") }
