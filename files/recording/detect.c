/* Decides a recording's format: by its content where that shows, else by the user's word, else by
 * its name. */
#include "files/recording/layout.h"
#include "files/recording/sigmf_names.h"
#include "files/recording/tar.h"
#include "util/error.h"
#include "util/text_stream.h"
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

enum {
    TEXT_PROBE_BYTES = 4096,
    TEXT_PROBE_MIN_LINES = 4
};

typedef struct signature {
    size_t offset;
    const char *bytes;
} signature;

static const struct container {
    const char *description;
    const char *names[5]; /* for --format, and as file name endings */
    signature signature;
    gen2_layout_reader *read;
} CONTAINERS[] = {
    {"a WAV file", {"wav", "wave", "rf64"}, {8, "WAVE"}, gen2_read_wav},
    {"a NumPy array", {"npy"}, {0, "\x93NUMPY"}, gen2_read_npy},
    {"a SigMF archive", {"sigmf"}, {GEN2_TAR_MAGIC_OFFSET, "ustar"}, gen2_read_sigmf_archive},
    {"text", {"csv", "txt", "tsv", "text"}, {0, NULL}, gen2_read_text},
};

/* Files that would otherwise be taken for raw samples. */
static const struct {
    signature signature;
    const char *advice;
} FOREIGN[] = {
    {{0, "\x1F\x8B\x08"}, "compressed with gzip; unpack it, or pipe it in through zcat"},
    {{0, "\xFD\x37zXZ"}, "compressed with xz; unpack it, or pipe it in through xzcat"},
    {{0, "\x28\xB5\x2F\xFD"}, "compressed with zstd; unpack it, or pipe it in through zstdcat"},
    {{4, "1AY&SY"}, "compressed with bzip2; unpack it, or pipe it in through bzcat"},
    {{0, "PK\x03\x04"}, "a zip, .npz or spreadsheet file; unpack it, or save it as .npy or CSV"},
    {{0, "\xD0\xCF\x11\xE0"}, "a spreadsheet; save it as CSV"},
    {{0, "MATLAB "}, "a MATLAB file; save its samples as raw floats, WAV or CSV"},
    {{0, "\x89HDF"}, "an HDF5 file; save its samples as .npy"},
    {{0, "fLaC"}, "a FLAC file; convert it to WAV"},
    {{0, "\x89PNG"}, "a picture, not samples"},
    {{0, "%PDF-"}, "a document, not samples"},
    {{0, "version https://git-lfs"}, "a Git LFS pointer; fetch the samples with git lfs pull"},
};

static bool has_signature(gen2_source *source, signature mark)
{
    char bytes[32];
    size_t length = strlen(mark.bytes);
    return gen2_source_read(source, mark.offset, bytes, length) == length &&
           memcmp(bytes, mark.bytes, length) == 0;
}

/* Samples of 8 bits can be printable, but are not lines that are largely digits. */
static bool looks_like_text(gen2_source *source)
{
    gen2_text_stream text;
    gen2_text_open(&text, source, 0, TEXT_PROBE_BYTES);
    size_t count = 0, digits = 0, beyond_ascii = 0;
    for (int c; (c = gen2_text_next(&text)) != EOF; count++) {
        if (c < ' ' && !isspace(c))
            return false;
        digits += isdigit(c) != 0;
        beyond_ascii += c > '~';
    }
    return text.line > TEXT_PROBE_MIN_LINES && digits > count / 16 && beyond_ascii < count / 8;
}

static const struct container *container_by_content(gen2_source *source)
{
    for (const struct container *c = CONTAINERS; c < CONTAINERS + GEN2_COUNT(CONTAINERS); c++)
        if (c->signature.bytes ? has_signature(source, c->signature) : looks_like_text(source))
            return c;
    return NULL;
}

static const struct container *container_by_name(const char *name)
{
    for (const struct container *c = CONTAINERS; c < CONTAINERS + GEN2_COUNT(CONTAINERS); c++)
        for (const char *const *known = c->names; *known; known++)
            if (strcasecmp(name, *known) == 0)
                return c;
    return NULL;
}

/* gqrx_DATE_TIME_FREQUENCY_RATE_fc.raw, whatever is put before or after it. */
static bool take_gqrx_name(const char *name, gen2_recording_info *info)
{
    for (name = strchr(name, '_'); name; name = strchr(name + 1, '_')) {
        char freq[16], rate[16];
        int end = 0;
        if (sscanf(name, "_%15[0-9]_%15[0-9]_%*1[fF]%*1[cC]%n", freq, rate, &end) == 2 && end &&
            !isalpha((unsigned char)name[end])) {
            info->freq_hz = strtod(freq, NULL);
            info->rate_hz = strtod(rate, NULL);
            return true;
        }
    }
    return false;
}

static gen2_status read_raw(gen2_layout *layout, const char *format,
                            const gen2_recording_config *config, gen2_error *error)
{
    bool gqrx = take_gqrx_name(basename(config->path), &layout->info);
    if (!gen2_sample_type_parse(&layout->type, format)) {
        if (gen2_name_ends_with(config->path, ".sigmf-data"))
            return GEN2_FAIL(
                error, GEN2_ERR_INPUT,
                "its .sigmf-meta file is missing; without it, give --format and --rate");
        gen2_sample_type_parse(&layout->type, "cf32");
        if (!gqrx)
            gen2_layout_warn(layout, "no --format, and its name gives none; reading it as cf32");
    }
    layout->size = layout->source.size;
    return gen2_layout_choose_channel(layout, 0, config, error);
}

static gen2_status read_source(gen2_layout *layout, const gen2_recording_config *config,
                               gen2_error *error)
{
    if (!gen2_source_read(&layout->source, 0, &(char){0}, 1))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "%s",
                         layout->source.failure ? strerror(layout->source.failure) : "it is empty");
    const char *dot = strrchr(basename(config->path), '.');
    const char *format = config->format ? config->format : dot ? dot + 1 : "";
    const struct container *named = container_by_name(format);
    const struct container *found = container_by_content(&layout->source);
    if (found && config->format && found != named)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "it is %s, not %s; leave out --format",
                         found->description, format);
    if (found)
        return found->read(layout, config, error);
    for (size_t i = 0; i < GEN2_COUNT(FOREIGN) && (named || !config->format); i++)
        if (has_signature(&layout->source, FOREIGN[i].signature))
            return GEN2_FAIL(error, GEN2_ERR_INPUT, "it is %s", FOREIGN[i].advice);
    if (named && named->signature.bytes)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "it lacks the header of %s; if it is raw samples, give --format",
                         named->description);
    return named ? named->read(layout, config, error) : read_raw(layout, format, config, error);
}

static bool is_sigmf_pair(const char *path)
{
    bool part =
        gen2_name_ends_with(path, ".sigmf-data") || gen2_name_ends_with(path, ".sigmf-meta");
    char as_folder[PATH_MAX];
    snprintf(as_folder, sizeof as_folder, "%s/", path);
    bool no_such_file = access(path, F_OK) != 0 || access(as_folder, F_OK) == 0;
    return strcmp(path, "-") != 0 && (part || no_such_file) && gen2_sigmf_has_metadata(path);
}

/* A base name also stands for its archive. */
static gen2_status open_source(gen2_source *source, const char *path, gen2_error *error)
{
    char archive[PATH_MAX];
    snprintf(archive, sizeof archive, "%s.sigmf", path);
    bool archived = strcmp(path, "-") != 0 && access(path, F_OK) != 0 && access(archive, F_OK) == 0;
    return gen2_source_open(source, archived ? archive : path, error);
}

gen2_status gen2_layout_detect(gen2_layout *layout, const gen2_recording_config *config,
                               gen2_error *error)
{
    if (config->format && !container_by_name(config->format) &&
        !gen2_sample_type_parse(&(gen2_sample_type){0}, config->format))
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "there is no format \"%s\"; use cf32, cs16, cs8, cu8, f32, a SigMF "
                         "datatype, sigmf, wav, npy or csv",
                         config->format);
    if (!layout->source.kept) {
        if (is_sigmf_pair(config->path))
            return gen2_read_sigmf(layout, config, error);
        if (open_source(&layout->source, config->path, error) != GEN2_OK)
            return error->status;
    }
    return read_source(layout, config, error);
}
