/* How one sample is stored, and its conversion to floats with a full scale of 1. */
#ifndef GEN2_FILES_RECORDING_SAMPLE_TYPE_H
#define GEN2_FILES_RECORDING_SAMPLE_TYPE_H

#include <gen2/base.h>

typedef struct gen2_sample_type {
    char kind;     /* 'f', 'i' or 'u' */
    unsigned size; /* bytes in one number */
    bool is_complex, big_endian;
    unsigned spare_bits; /* unused at the top of a signed integer of 3 bytes or more */
} gen2_sample_type;

/* Takes SigMF's names (cf32_le, ru8) and those of common tools (fc32, cs16, cfile, f32). Like
 * UHD's rx_samples_to_file, it means I/Q by short, float and double. */
bool gen2_sample_type_parse(gen2_sample_type *type, const char *name);
bool gen2_sample_type_is_supported(gen2_sample_type type);
bool gen2_sample_type_equal(gen2_sample_type a, gen2_sample_type b);
/* SigMF's name. */
void gen2_sample_type_name(gen2_sample_type type, char name[16]);
size_t gen2_sample_type_bytes(gen2_sample_type type);
/* Whether the bytes are a gen2_sample as they stand. */
bool gen2_sample_type_is_native(gen2_sample_type type);

/* Converts `count` numbers that lie `stride` bytes apart into every `step`th float. */
void gen2_sample_type_convert(gen2_sample_type type, const uint8_t *bytes, size_t stride,
                              size_t count, float *values, size_t step);

#endif
