package bench

import (
	"context"
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"errors"

	"golang.org/x/sync/errgroup"

	"github.com/sluier-eid/sluier/internal/brainpool"
)

// crowd is how many work at once in a case under load. Cores that share their
// execution units are slower when all are busy, so a login under load has a
// signature under load to be compared with.
const crowd = 12

var errWrongResult = errors.New("the result is wrong")

func expect(right bool) error {
	if !right {
		return errWrongResult
	}
	return nil
}

// Curve returns the cases for brainpoolP320r1, after an RSA signature as a
// yardstick that every Go program shares.
func Curve() ([]Case, error) {
	rsaKey, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		return nil, err
	}
	k, err := brainpool.RandomScalar(rand.Reader)
	if err != nil {
		return nil, err
	}
	g, p, inverse := brainpool.Generator(), brainpool.BaseMul(k), k.Invert()

	var points, out [8]brainpool.Point
	var products [len(points)]brainpool.Product
	for i := range points {
		points[i], products[i] = p, brainpool.Product{Scalar: inverse, Point: &points[i]}
	}
	sign := func() error {
		_, err := rsa.SignPKCS1v15(nil, rsaKey, crypto.SHA256, make([]byte, sha256.Size))
		return err
	}
	return []Case{
		{Name: "rsa-sign", Work: "an RSA-2048 signature, for comparison", Call: func(context.Context) error { return sign() }},
		{Name: "rsa-sign-load", Work: "the same, twelve at once", Items: crowd, Call: func(context.Context) error {
			var group errgroup.Group
			for range crowd {
				group.Go(sign)
			}
			return group.Wait()
		}},
		{Name: "mul", Work: "multiply any point, in constant time", Call: func(context.Context) error {
			return expect(p.Mul(inverse).Equal(g))
		}},
		{Name: "mul-batch", Work: "the same, in a batch", Items: len(out), Call: func(context.Context) error {
			brainpool.MulAll(out[:], products[:])
			return expect(out[len(out)-1].Equal(g))
		}},
		{Name: "mul-table", Work: "multiply a point that has a table", Call: func(context.Context) error {
			return expect(brainpool.BaseMul(k).Equal(p))
		}},
	}, nil
}
