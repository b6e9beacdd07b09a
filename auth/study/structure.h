/* The algebraic measures of a sequence and of a Boolean function, each held one bit in a byte. */
#ifndef GEN2_AUTH_STUDY_STRUCTURE_H
#define GEN2_AUTH_STUDY_STRUCTURE_H

#include <gen2/base.h>

/* The least period of the endless sequence that repeats these bits. */
size_t gen2_least_period(const uint8_t *bits, size_t length);

/* The length of the shortest LFSR that makes these bits, by Berlekamp-Massey. */
gen2_status gen2_linear_complexity(const uint8_t *bits, size_t length, size_t *complexity,
                                   gen2_error *error);

#define GEN2_MAX_FUNCTION_VARIABLES 16

typedef struct gen2_function_measures {
    uint32_t weight; /* inputs that give 1; half of them if balanced */
    unsigned degree;
    uint32_t nonlinearity; /* the distance to the nearest affine function */
    uint32_t peak_walsh;   /* the largest size in the spectrum */
    /* All are zero if the function is first-order correlation-immune. */
    int32_t single_variable_walsh[GEN2_MAX_FUNCTION_VARIABLES];
    unsigned correlated_variables;
} gen2_function_measures;

/* From a truth table of 2^variables values, in which bit i of the index is variable i. */
gen2_status gen2_measure_function(const uint8_t *table, unsigned variables,
                                  gen2_function_measures *measures, gen2_error *error);

#endif
