package config

import "errors"

// registrySection returns the settings of the schema registry.
func (c *Config) registrySection() section {
	address := text(&c.SchemaRegistry, "URL")
	address.secret = true // it may hold a password
	return section{title: "Schema registry", settings: []setting{
		{"schema-registry", address, "Registry of the schemas of Avro, Protobuf and JSON Schema messages"},
		{"schema-registry-user", text(&c.SchemaRegistryUser, "NAME"), "User or API key for its basic authentication"},
		{"schema-registry-password", secret(&c.SchemaRegistryPassword), "That user's password, or the key's secret"},
		{"schema-registry-password-file", text(&c.SchemaRegistryPasswordFile, "FILE"), "File that holds that password"},
		{"schema-registry-ca", text(&c.SchemaRegistryCA, "FILE"),
			"PEM certificates that vouch for the registry, in place of the system's"},
		{"schema-registry-cert", text(&c.SchemaRegistryCert, "FILE"), "PEM client certificate for mutual TLS with it"},
		{"schema-registry-key", text(&c.SchemaRegistryKey, "FILE"), "PEM private key of that certificate"},
	}}
}

func (c *Config) validateRegistry() error {
	switch {
	case (c.SchemaRegistryUser == "") != (c.SchemaRegistryPassword == ""):
		return errors.New("schema_registry_user and schema_registry_password go together: set both")
	case (c.SchemaRegistryCert == "") != (c.SchemaRegistryKey == ""):
		return errors.New("schema_registry_cert and schema_registry_key go together: set both")
	case c.SchemaRegistry == "" && c.SchemaRegistryUser+c.SchemaRegistryCA+c.SchemaRegistryCert != "":
		return errors.New("the registry's user and certificates need its URL: set schema_registry")
	}
	return nil
}
