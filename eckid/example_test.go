package eckid_test

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log"

	"github.com/sluier-eid/sluier/eckid"
)

func Example() {
	supplier, err := tls.LoadX509KeyPair("supplier.crt", "supplier.key")
	if err != nil {
		log.Fatal(err)
	}
	client, err := eckid.NewClient(eckid.Config{
		URL:    "https://numbers.example/eck/ws/201703",
		School: "99AA",
		TLS:    &tls.Config{Certificates: []tls.Certificate{supplier}},
	})
	if err != nil {
		log.Fatal(err)
	}

	hpgn, err := eckid.PGN("999990019").Hash(eckid.TestSalt)
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()
	stampseudonym, err := client.Stampseudonym(ctx, hpgn)
	if errors.Is(err, eckid.ErrBlockedHPGN) {
		log.Fatal("this pupil has a new number")
	} else if err != nil {
		log.Fatal(err)
	}
	id, err := client.ID(ctx, stampseudonym, eckid.ChainECK, eckid.SectorPO)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(string(id))
}
