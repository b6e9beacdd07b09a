#include "jobs/doctor/bundle.h"

#include "files/recording/sigmf_names.h"
#include "util/error.h"
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define SCRATCH "packed"
/* Room in a path for the folder's ending and a member's name. */
#define SPARE_PATH 64

static const char *const MEMBERS[] = {GEN2_BUNDLE_TEXT, GEN2_BUNDLE_JSON,
                                      GEN2_BUNDLE_RECORDING ".sigmf-meta",
                                      GEN2_BUNDLE_RECORDING ".sigmf-data"};

/* POSIX's ustar. Numbers are octal text. */
typedef struct tar_block {
    char name[100], mode[8], user[8], group[8], size[12], time[12], checksum[8], type;
    char link[100], magic[6], version[2], unused[247];
} tar_block;

gen2_status gen2_bundle_begin(gen2_bundle *bundle, const char *name, bool force, gen2_error *error)
{
    size_t length = gen2_sigmf_base_length(name);
    *bundle = (gen2_bundle){0};
    if (!length || length > PATH_MAX - SPARE_PATH || name[length - 1] == '/')
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "'%.200s' is no name for a recording", name);
    snprintf(bundle->path, PATH_MAX, "%.*s.sigmf", (int)length, name);
    if (!force && !access(bundle->path, F_OK))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "%s exists; choose another name or give --force",
                         bundle->path);
    snprintf(bundle->folder, PATH_MAX, "%s.XXXXXX", bundle->path);
    if (mkdtemp(bundle->folder))
        return GEN2_OK;
    *bundle->folder = '\0';
    return GEN2_FAIL(error, GEN2_ERR_INPUT, "cannot create %s: %s", bundle->path, strerror(errno));
}

const char *gen2_bundle_member(gen2_bundle *bundle, const char *name)
{
    snprintf(bundle->member, PATH_MAX, "%s/%s", bundle->folder, name);
    return bundle->member;
}

static tar_block describe(const char *name, const struct stat *file)
{
    tar_block header = {.mode = "0000644",
                        .user = "0000000",
                        .group = "0000000",
                        .type = '0',
                        .magic = "ustar",
                        .version = {'0', '0'}};
    snprintf(header.name, sizeof header.name, GEN2_BUNDLE_RECORDING "/%s", name);
    snprintf(header.size, sizeof header.size, "%011llo", (unsigned long long)file->st_size);
    snprintf(header.time, sizeof header.time, "%011llo", (unsigned long long)file->st_mtime);
    memset(header.checksum, ' ', sizeof header.checksum);
    unsigned sum = 0;
    for (size_t i = 0; i < sizeof header; i++)
        sum += ((const unsigned char *)&header)[i];
    snprintf(header.checksum, sizeof header.checksum - 1, "%06o", sum);
    return header;
}

static bool append(gen2_bundle *bundle, const char *name, FILE *out)
{
    FILE *in = fopen(gen2_bundle_member(bundle, name), "rbe");
    struct stat file;
    if (!in)
        return false;
    bool fine = !fstat(fileno(in), &file);
    tar_block block = fine ? describe(name, &file) : (tar_block){0};
    do {
        fine = fine && fwrite(&block, sizeof block, 1, out);
        block = (tar_block){0};
    } while (fine && fread(&block, 1, sizeof block, in));
    fine = fine && !ferror(in);
    fclose(in);
    return fine;
}

gen2_status gen2_bundle_pack(gen2_bundle *bundle, gen2_error *error)
{
    static const tar_block END[2];
    FILE *out = fopen(gen2_bundle_member(bundle, SCRATCH), "wbe");
    bool fine = out;
    for (size_t i = 0; i < GEN2_COUNT(MEMBERS) && fine; i++)
        fine = append(bundle, MEMBERS[i], out);
    fine = fine && fwrite(END, sizeof END, 1, out);
    if (out && fclose(out))
        fine = false;
    if (fine && !rename(gen2_bundle_member(bundle, SCRATCH), bundle->path))
        return GEN2_OK;
    return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "cannot write %s: %s", bundle->path, strerror(errno));
}

void gen2_bundle_discard(gen2_bundle *bundle)
{
    if (!*bundle->folder)
        return;
    for (size_t i = 0; i < GEN2_COUNT(MEMBERS); i++)
        unlink(gen2_bundle_member(bundle, MEMBERS[i]));
    unlink(gen2_bundle_member(bundle, SCRATCH));
    rmdir(bundle->folder);
    *bundle->folder = '\0';
}
