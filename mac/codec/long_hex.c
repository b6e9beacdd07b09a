#include "mac/codec/long_hex.h"

#include "util/blank.h"
#include "util/error.h"
#include "util/values.h"
#include <ctype.h>
#include <stdio.h>
#include <strings.h>

gen2_status gen2_long_hex_next(const char **text, size_t done, gen2_bits *piece, gen2_error *error)
{
    const char *start = gen2_skip_blanks(*text);
    const char *end = start + (strncasecmp(start, "0x", 2) ? 0 : 2);
    for (unsigned digits = 0; *end && digits < GEN2_HEX_PIECE_WORDS * 4; end++)
        digits += isxdigit((unsigned char)*end) != 0;
    *text = gen2_skip_blanks(end);
    *text += (**text == ':' || **text == '-') && *gen2_skip_blanks(*text + 1);

    char copy[2 * GEN2_MAX_BITS];
    gen2_error cause = {.message = "has too much between its digits"};
    bool fits = snprintf(copy, sizeof copy, "%.*s", (int)(end - start), start) < (int)sizeof copy;
    if (fits && gen2_parse_hex(copy, piece, &cause) == GEN2_OK)
        return GEN2_OK;
    return done ? GEN2_FAIL(error, GEN2_ERR_INPUT, "after its first %zu words %s", done,
                            cause.message)
                : GEN2_FAIL(error, GEN2_ERR_INPUT, "%s", cause.message);
}
