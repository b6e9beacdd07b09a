/* Values as people type or paste them. White space at either end is ignored, a no-break space and a
 * stray CR included, and so is case. The decimal mark is a point in every locale. */
#ifndef GEN2_UTIL_VALUES_H
#define GEN2_UTIL_VALUES_H

#include <gen2/bits.h>
#include <locale.h>

GEN2_BEGIN_DECLS

/* What a bare number is in, and what one typed with a unit is converted to. */
typedef enum gen2_unit {
    GEN2_UNIT_NONE,
    GEN2_UNIT_HZ,  /* also samples a second: "915MHz", "2 Msps", "2M" */
    GEN2_UNIT_KHZ, /* "250", "250k", "0.25 MHz" */
    GEN2_UNIT_S,
    GEN2_UNIT_US,
    GEN2_UNIT_DB,
    GEN2_UNIT_M,
} gen2_unit;

/* "HZ", "KHZ", "S", "US", "DB" or "M"; any other has no unit. */
gen2_unit gen2_unit_named(const char *name);
/* For "needs a number such as ...". */
const char *gen2_unit_examples(gen2_unit unit);

/* Finite. */
bool gen2_parse_number(const char *text, gen2_unit unit, double *value);
/* Decimal, hex after 0x, or a whole number such as 10k or 1e6. Unless `label` is 0, that letter may
 * come first. */
bool gen2_parse_count(const char *text, char label, uint64_t *value);
/* true, yes, on or 1, and their opposites. */
bool gen2_parse_flag(const char *text, bool *value);
/* The index among words that are joined by |. An _ will do for a -. */
bool gen2_parse_choice(const char *text, const char *words, int *index);
/* As gen2_bits_from_hex. The message continues a sentence about the value, and never quotes it. */
gen2_status gen2_parse_hex(const char *text, gen2_bits *bits, gen2_error *error);

/* Copies the text without the white space at its ends. False if it does not fit. */
bool gen2_trim(const char *text, char *trimmed, size_t size);

/* Until restored, this thread reads and prints numbers with a decimal point. */
locale_t gen2_use_plain_locale(void);
void gen2_restore_locale(locale_t earlier);

GEN2_END_DECLS
#endif
