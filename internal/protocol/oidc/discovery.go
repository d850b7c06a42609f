package oidc

import zitadel "github.com/zitadel/oidc/v3/pkg/oidc"

// A Discovery is the provider's metadata (Discovery 1.0 section 3).
type Discovery struct {
	zitadel.DiscoveryConfiguration
	MutualTLS    map[string]string `json:"mtls_endpoint_aliases"`
	SubjectTypes []string          `json:"sub_id_types_supported"`
}

// Discovery returns what the provider offers.
func (p Provider) Discovery() Discovery {
	own, clients := convert[string](ownSignatures), convert[string](clientSignatures)
	wraps, contents := convert[string](keyWraps), convert[string](ciphers)
	return Discovery{
		MutualTLS:    map[string]string{"token_endpoint": p.MutualTLS + TokenPath, "userinfo_endpoint": p.MutualTLS + UserInfoPath},
		SubjectTypes: []string{SubjectPseudonym, SubjectTransient},
		DiscoveryConfiguration: zitadel.DiscoveryConfiguration{
			Issuer:                p.Issuer,
			AuthorizationEndpoint: p.Issuer + AuthorizePath,
			TokenEndpoint:         p.Issuer + TokenPath,
			UserinfoEndpoint:      p.Issuer + UserInfoPath,
			EndSessionEndpoint:    p.Issuer + LogoutPath,
			JwksURI:               p.Issuer + KeysPath,

			ScopesSupported:               []string{zitadel.ScopeOpenID},
			ResponseTypesSupported:        []string{"code"},
			ResponseModesSupported:        []string{"query"},
			GrantTypesSupported:           []zitadel.GrantType{zitadel.GrantTypeCode},
			CodeChallengeMethodsSupported: []zitadel.CodeChallengeMethod{zitadel.CodeChallengeMethodS256},
			ACRValuesSupported:            acrValues(),
			SubjectTypesSupported:         []string{pairwise, ephemeral},
			ClaimsSupported:               []string{"sub", "sub_id_type", "acr", "auth_time", "sid", "bsn", "encrypted_identity", "encrypted_pseudonym", "represents"},

			TokenEndpointAuthMethodsSupported:          convert[zitadel.AuthMethod](authMethods),
			TokenEndpointAuthSigningAlgValuesSupported: clients,
			RequestObjectSigningAlgValuesSupported:     clients,
			IDTokenSigningAlgValuesSupported:           own,
			IDTokenEncryptionAlgValuesSupported:        wraps,
			IDTokenEncryptionEncValuesSupported:        contents,
			UserinfoSigningAlgValuesSupported:          own,
			UserinfoEncryptionAlgValuesSupported:       wraps,
			UserinfoEncryptionEncValuesSupported:       contents,

			AuthorizationResponseIssParameterSupported: true,
			ClaimsParameterSupported:                   true,
			RequestParameterSupported:                  true,
			BackChannelLogoutSupported:                 true,
			BackChannelLogoutSessionSupported:          true,
		},
	}
}

func convert[To, From ~string](values []From) (converted []To) {
	for _, value := range values {
		converted = append(converted, To(value))
	}
	return converted
}
