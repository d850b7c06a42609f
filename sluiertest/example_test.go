package sluiertest_test

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/sluier-eid/sluier/sluiertest"
)

func Example() {
	idp, err := sluiertest.Open() // in a test: idp := sluiertest.Start(t)
	if err != nil {
		log.Fatal(err)
	}
	defer idp.Close()
	app, metadata := startApplication(idp.OIDCIssuer)
	defer app.Close()
	if _, err := idp.Register(sluiertest.Provider{Metadata: metadata}); err != nil {
		log.Panic(err)
	}

	for _, login := range []sluiertest.Login{{BSN: "999990020"}, {Outcome: "cancel"}, {Outcome: "bad-signature"}} {
		response, err := idp.Browser(login).Get(app.URL + "/login")
		if err != nil {
			log.Panic(err)
		}
		page, _ := io.ReadAll(response.Body)
		response.Body.Close()
		fmt.Printf("%d %s", response.StatusCode, page)
	}
	// Output:
	// 200 Welcome, 999990020
	// 401 Not logged in
	// 401 Not logged in
}

// startApplication stands for the software under test. To stay short, it has
// one state, nonce and verifier for all its logins.
func startApplication(issuer string) (app *httptest.Server, metadata []byte) {
	provider, err := oidc.NewProvider(context.Background(), issuer)
	if err != nil {
		log.Panic(err)
	}
	mux := http.NewServeMux()
	app = httptest.NewServer(mux)
	config := oauth2.Config{ClientID: "app", ClientSecret: rand.Text(), Endpoint: provider.Endpoint(), RedirectURL: app.URL + "/callback", Scopes: []string{"openid"}}
	verifier := oauth2.GenerateVerifier()
	mux.Handle("/login", http.RedirectHandler(config.AuthCodeURL(rand.Text(), oidc.Nonce(rand.Text()),
		oauth2.S256ChallengeOption(verifier), oauth2.SetAuthURLParam("claims", `{"id_token": {"bsn": {}}}`)), http.StatusFound))
	mux.HandleFunc("/callback", func(w http.ResponseWriter, r *http.Request) {
		var claims struct{ BSN string }
		if tokens, err := config.Exchange(r.Context(), r.FormValue("code"), oauth2.VerifierOption(verifier)); err == nil {
			id, err := provider.Verifier(&oidc.Config{ClientID: "app"}).Verify(r.Context(), tokens.Extra("id_token").(string))
			if err == nil && id.Claims(&claims) == nil {
				fmt.Fprintln(w, "Welcome,", claims.BSN)
				return
			}
		}
		http.Error(w, "Not logged in", http.StatusUnauthorized)
	})
	return app, fmt.Appendf(nil, `{"client_id": "app", "client_secret": %q, "redirect_uris": [%q]}`, config.ClientSecret, config.RedirectURL)
}
