/* An archive, or SigMF metadata, which is put into one beside some samples. */
#include "files/recording/archive.h"
#include "recording_input.h"
#include <string.h>

enum {
    BLOCK = 512,
    SIZE_AT = 124,
    CHECKSUM_AT = 148,
    CHECKSUM_BYTES = 8,
    TYPE_AT = 156,
    MAX_META = 16 * BLOCK
};

static size_t add_member(char *archive, const char *name, const void *bytes, size_t size)
{
    snprintf(archive, SIZE_AT, "%s", name);
    snprintf(archive + SIZE_AT, 12, "%011zo", size);
    memcpy(archive + GEN2_TAR_MAGIC_OFFSET, GEN2_TAR_MAGIC "\00000", sizeof GEN2_TAR_MAGIC + 2);
    archive[TYPE_AT] = '0';
    unsigned checksum = CHECKSUM_BYTES * ' ';
    for (size_t i = 0; i < BLOCK; i++)
        checksum += (uint8_t)archive[i];
    snprintf(archive + CHECKSUM_AT, CHECKSUM_BYTES, "%06o", checksum);
    memcpy(archive + BLOCK, bytes, size);
    return BLOCK + (size + BLOCK - 1) / BLOCK * BLOCK;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    const gen2_recording_config config = {.path = "a.sigmf"};
    read_recording(&config, bytes, size);
    if (size > MAX_META)
        return 0;
    char archive[2 * (BLOCK + MAX_META)] = "";
    size_t length = add_member(archive, "a.sigmf-meta", bytes, size);
    length += add_member(archive + length, "a.sigmf-data", bytes, size);
    read_recording(&config, (const uint8_t *)archive, length);
    return 0;
}
