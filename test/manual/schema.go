package main

import (
	"encoding/json"
	"io"
)

type document struct {
	Format    string              `json:"format_version"`
	Providers map[string]provider `json:"provider_schemas"`
}

type provider struct {
	Own         schema            `json:"provider"`
	DataSources map[string]schema `json:"data_source_schemas"`
	Ephemerals  map[string]schema `json:"ephemeral_resource_schemas"`
}

type schema struct {
	Block struct {
		Attributes      map[string]json.RawMessage `json:"attributes"`
		Description     string                     `json:"description"`
		DescriptionKind string                     `json:"description_kind"`
	} `json:"block"`
}

// schemaForPages drops from each block the settings that it shares with the provider block, so that one page describes them.
// It also names the provider as tfplugindocs expects it, without a registry.
func schemaForPages(in io.Reader, out io.Writer) error {
	var whole document
	if err := json.NewDecoder(in).Decode(&whole); err != nil {
		return err
	}
	pages := document{Format: whole.Format, Providers: map[string]provider{}}
	for _, p := range whole.Providers {
		for shared := range p.Own.Block.Attributes {
			for _, block := range p.DataSources {
				delete(block.Block.Attributes, shared)
			}
			for _, block := range p.Ephemerals {
				delete(block.Block.Attributes, shared)
			}
		}
		pages.Providers["oidc"] = p
	}
	return json.NewEncoder(out).Encode(pages)
}
