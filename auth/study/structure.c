#include "auth/study/structure.h"

#include "util/error.h"
#include <stdlib.h>
#include <string.h>

#define WORD_BITS 64

size_t gen2_least_period(const uint8_t *bits, size_t length)
{
    for (size_t period = 1; period < length; period++)
        if (length % period == 0 && memcmp(bits, bits + period, length - period) == 0)
            return period;
    return length;
}

/* Multiplies a packed polynomial by x and adds a constant. */
static void shift_in(uint64_t *polynomial, size_t words, uint64_t bit)
{
    for (size_t i = words - 1; i > 0; i--)
        polynomial[i] = polynomial[i] << 1 | polynomial[i - 1] >> (WORD_BITS - 1);
    polynomial[0] = polynomial[0] << 1 | bit;
}

static bool dot_product(const uint64_t *a, const uint64_t *b, size_t words)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < words; i++)
        sum ^= a[i] & b[i];
    return __builtin_parityll(sum);
}

gen2_status gen2_linear_complexity(const uint8_t *bits, size_t length, size_t *complexity,
                                   gen2_error *error)
{
    const size_t capacity = length / WORD_BITS + 2;
    uint64_t *connection = gen2_allocate(3 * capacity, sizeof *connection, error);
    if (!connection)
        return GEN2_ERR_SYSTEM;
    /* The connection polynomial before the register last grew, times x for each step since. */
    uint64_t *correction = connection + capacity;
    uint64_t *history = correction + capacity; /* the newest bit first */
    connection[0] = correction[0] = 1;
    *complexity = 0;
    for (size_t n = 0; n < length; n++) {
        const size_t words = (n + 1) / WORD_BITS + 1;
        shift_in(history, words, bits[n]);
        shift_in(correction, words, 0);
        if (!dot_product(connection, history, words))
            continue;
        for (size_t i = 0; i < words; i++)
            connection[i] ^= correction[i];
        if (2 * *complexity > n)
            continue;
        *complexity = n + 1 - *complexity;
        for (size_t i = 0; i < words; i++)
            correction[i] ^= connection[i];
    }
    free(connection);
    return GEN2_OK;
}

static void walsh_transform(int32_t *values, size_t size)
{
    for (size_t bit = 1; bit < size; bit <<= 1)
        for (size_t i = bit; i < size; i = (i + 1) | bit) {
            int32_t without = values[i ^ bit], with = values[i];
            values[i ^ bit] = without + with;
            values[i] = without - with;
        }
}

/* Turns a truth table into its algebraic normal form, and finds the longest product there. */
static unsigned algebraic_degree(int32_t *values, size_t size)
{
    for (size_t bit = 1; bit < size; bit <<= 1)
        for (size_t i = bit; i < size; i = (i + 1) | bit)
            values[i] ^= values[i ^ bit];
    int degree = 0;
    for (size_t i = 0; i < size; i++)
        if (values[i] && __builtin_popcountll(i) > degree)
            degree = __builtin_popcountll(i);
    return (unsigned)degree;
}

gen2_status gen2_measure_function(const uint8_t *table, unsigned variables,
                                  gen2_function_measures *measures, gen2_error *error)
{
    const size_t size = (size_t)1 << variables;
    int32_t *values = gen2_allocate(size, sizeof *values, error);
    if (!values)
        return GEN2_ERR_SYSTEM;
    *measures = (gen2_function_measures){0};
    for (size_t i = 0; i < size; i++) {
        values[i] = table[i];
        measures->weight += table[i];
    }
    measures->degree = algebraic_degree(values, size);

    for (size_t i = 0; i < size; i++)
        values[i] = table[i] ? -1 : 1;
    walsh_transform(values, size);
    for (size_t i = 0; i < size; i++)
        if ((uint32_t)abs(values[i]) > measures->peak_walsh)
            measures->peak_walsh = (uint32_t)abs(values[i]);
    measures->nonlinearity = (uint32_t)(size - measures->peak_walsh) / 2;
    for (unsigned i = 0; i < variables; i++) {
        measures->single_variable_walsh[i] = values[1U << i];
        measures->correlated_variables += values[1U << i] != 0;
    }
    free(values);
    return GEN2_OK;
}
