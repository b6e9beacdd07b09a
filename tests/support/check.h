/* What every cmocka test includes. */
#ifndef GEN2_TESTS_CHECK_H
#define GEN2_TESTS_CHECK_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <gen2/bits.h>

/* Returned from main when a test's outside data is absent. */
#define TEST_SKIPPED 77
#define TEST(name) static void name(void **state __attribute__((unused)))

/* Bits from text: 0 and 1 stand for themselves, "x" starts hex digits, a space ends them. */
gen2_bits bits_from(const char *text);
void assert_bits_equal(const gen2_bits *actual, const gen2_bits *expected);
void assert_contains(const char *text, const char *part);

#define assert_near(actual, expected, tolerance)                                                   \
    check_near(actual, expected, tolerance, #actual, __FILE__, __LINE__)
void check_near(double actual, double expected, double tolerance, const char *what,
                const char *file, int line);

#endif
