// Prints the processor time, in nanoseconds, that OpenSSL takes for one
// constant-time variable-base multiplication on brainpoolP320r1. `openssl speed`
// does not offer this curve. compare-openssl builds and runs this program.
#include <openssl/ec.h>
#include <openssl/err.h>
#include <openssl/obj_mac.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { ROUNDS = 250 };

static void must(int ok) {
	if (!ok) {
		ERR_print_errors_fp(stderr);
		exit(1);
	}
}

int main(void) {
	EC_GROUP *group = EC_GROUP_new_by_curve_name(NID_brainpoolP320r1);
	must(group != NULL);
	EC_POINT *point = EC_POINT_new(group), *product = EC_POINT_new(group);
	BN_CTX *scratch = BN_CTX_new();
	BIGNUM *k = BN_new();
	must(point && product && scratch && k);
	must(BN_rand_range(k, EC_GROUP_get0_order(group)));
	must(EC_POINT_mul(group, point, k, NULL, NULL, scratch));

	clock_t start = clock();
	for (int i = 0; i < ROUNDS; i++)
		must(EC_POINT_mul(group, product, NULL, point, k, scratch));
	printf("%.0f\n", (double)(clock() - start) / CLOCKS_PER_SEC * 1e9 / ROUNDS);
	return 0;
}
