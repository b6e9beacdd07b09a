/* Each member is a 512-byte header and its data, padded to 512:
 *
 *   0 name:100   124 size:12   156 type:1   257 "ustar"   345 prefix:155
 *
 * A member of type 'x' (pax: "LENGTH key=value\n" records) or 'L' (GNU: a name) holds what does
 * not fit the header of the next. */
#include "files/recording/tar.h"

#include <stdlib.h>
#include <string.h>

enum {
    BLOCK = 512,
    NAME_BYTES = 100,
    SIZE_AT = 124,
    SIZE_BYTES = 12,
    TYPE_AT = 156,
    PREFIX_AT = 345,
    PREFIX_BYTES = 155,
};

/* Octal, or binary after a high bit for 8 GiB and more. */
static uint64_t header_size(const char *header)
{
    const uint8_t *field = (const uint8_t *)header + SIZE_AT;
    if (*field & 0x80)
        return gen2_load_integer(field + SIZE_BYTES - 8, 8, true);
    char digits[SIZE_BYTES + 1] = "";
    memcpy(digits, field, SIZE_BYTES);
    return strtoull(digits, NULL, 8);
}

static void take_header_name(const char *header, gen2_tar_member *member)
{
    bool has_prefix = header[PREFIX_AT] && !memcmp(header + GEN2_TAR_MAGIC_OFFSET, "ustar", 6);
    snprintf(member->name, sizeof member->name, "%.*s%s%.*s", has_prefix ? PREFIX_BYTES : 0,
             header + PREFIX_AT, has_prefix ? "/" : "", NAME_BYTES, header);
}

static void take_extension(gen2_source *source, char type, uint64_t size, gen2_tar_member *member)
{
    char text[2 * PATH_MAX] = "";
    gen2_source_read(source, member->offset, text, gen2_smaller(size, sizeof text - 1));
    if (type == 'L') {
        snprintf(member->name, sizeof member->name, "%s", text);
        return;
    }
    char *rest = NULL;
    for (char *line = strtok_r(text, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest)) {
        const char *record = line + strspn(line, "0123456789 ");
        const char *value = record + strcspn(record, "=");
        value += *value == '=';
        if (strstr(record, "path=") == record || strstr(record, "GNU.sparse.name=") == record)
            snprintf(member->name, sizeof member->name, "%s", value);
        if (strstr(record, "size=") == record)
            member->size = strtoull(value, NULL, 10);
        member->sparse |= strstr(record, "GNU.sparse.") == record;
    }
}

bool gen2_tar_next(gen2_source *source, gen2_tar_member *member)
{
    uint64_t size = member->size;
    *member = (gen2_tar_member){.offset = member->offset};
    while (size <= source->size) {
        char header[BLOCK];
        member->offset += (size + BLOCK - 1) / BLOCK * BLOCK;
        if (gen2_source_read(source, member->offset, header, BLOCK) != BLOCK || !header[0])
            return false;
        member->offset += BLOCK;
        size = header_size(header);
        char type = header[TYPE_AT];
        if (type == 'x' || type == 'L') {
            take_extension(source, type, size, member);
        } else if (type == '0' || type == '\0' || type == 'S') {
            if (!*member->name)
                take_header_name(header, member);
            member->size = member->size ? member->size : size;
            member->sparse |= type == 'S';
            return true;
        } else {
            *member = (gen2_tar_member){.offset = member->offset};
        }
    }
    return false;
}
