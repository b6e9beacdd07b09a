/* Decides a recording's format: by its content where that shows, else by the user's word, else by
 * its name. */
#include "files/recording/archive.h"
#include "files/recording/file_name.h"
#include "files/recording/gzip.h"
#include "files/recording/matlab_header.h"
#include "files/recording/sigmf_meta.h"
#include "files/recording/sigmf_names.h"
#include "util/error.h"
#include <string.h>
#include <strings.h>
#include <unistd.h>

typedef struct signature {
    size_t offset;
    const char *bytes;
} signature;

/* What wraps a recording, so that --format and the name speak of what is inside. */
static const struct {
    signature signature;
    gen2_layout_reader *read;
} PACKINGS[] = {
    {{0, GEN2_GZIP_MAGIC}, gen2_read_compressed},
    {{0, "\xFD\x37zXZ"}, gen2_read_compressed},      /* xz */
    {{0, "\x28\xB5\x2F\xFD"}, gen2_read_compressed}, /* zstd */
    {{4, "1AY&SY"}, gen2_read_compressed},           /* bzip2 */
    {{0, "PK\x03\x04"}, gen2_read_archive},          /* zip */
    {{GEN2_TAR_MAGIC_OFFSET, GEN2_TAR_MAGIC}, gen2_read_archive},
};

static const struct container {
    const char *description;
    const char *names[5]; /* for --format, and as file name endings */
    signature signature;
    bool (*recognise)(gen2_source *source); /* in place of a signature */
    bool tried_by_name;                     /* even where its content does not show it */
    gen2_layout_reader *read;
} CONTAINERS[] = {
    {"a WAV file", {"wav", "wave", "rf64"}, {8, "WAVE"}, .read = gen2_read_wav},
    {"a NumPy array", {"npy"}, {0, "\x93NUMPY"}, .read = gen2_read_npy},
    {"a SigMF archive",
     {"sigmf"},
     {GEN2_TAR_MAGIC_OFFSET, GEN2_TAR_MAGIC},
     .read = gen2_read_archive},
    {"a MATLAB file", {"mat"}, .recognise = gen2_is_matlab, .read = gen2_read_matlab},
    {"a File Meta Sink's file",
     {"gnuradio"},
     .recognise = gen2_is_gnuradio,
     .read = gen2_read_gnuradio},
    {"an SDRangel recording",
     {"sdriq"},
     .recognise = gen2_is_sdriq,
     .tried_by_name = true,
     .read = gen2_read_sdriq},
    {"text",
     {"csv", "txt", "tsv", "text"},
     .recognise = gen2_is_text,
     .tried_by_name = true,
     .read = gen2_read_text},
};

/* Files that would otherwise be taken for raw samples. */
static const struct {
    signature signature;
    const char *advice;
} FOREIGN[] = {
    {{0, "7z\xBC\xAF"}, "a 7-Zip archive; unpack it first"},
    {{0, "Rar!\x1A"}, "a RAR archive; unpack it first"},
    {{0, "Octave-1-"}, "in Octave's own format; save it with -v7"},
    {{0, "\xD0\xCF\x11\xE0"}, "a spreadsheet; save it as CSV"},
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

static const struct container *container_by_content(gen2_source *source)
{
    for (const struct container *c = CONTAINERS; c < CONTAINERS + GEN2_COUNT(CONTAINERS); c++)
        if (c->recognise ? c->recognise(source) : has_signature(source, c->signature))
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

static gen2_status read_raw(gen2_layout *layout, const char *format,
                            const gen2_recording_config *config, gen2_error *error)
{
    if (!gen2_sample_type_parse(&layout->type, format)) {
        if (gen2_name_ends_with(config->path, ".sigmf-data"))
            return GEN2_FAIL(
                error, GEN2_ERR_INPUT,
                "its .sigmf-meta file is missing; without it, give --format and --rate");
        gen2_sample_type_parse(&layout->type, "cf32");
        if (!gen2_read_file_name(config->path).from_gqrx)
            layout->doubt = GEN2_DOUBT_FORMAT;
    }
    layout->size = layout->source.size;
    return gen2_layout_choose_channel(layout, 0, config, error);
}

/* SigMF's JSON files can pass for text, under any name. */
static bool is_sigmf_collection(gen2_source *source)
{
    char start[256] = "";
    gen2_source_read(source, 0, start, sizeof start - 1);
    const char *brace = strchr(start, '{');
    return brace && strstr(brace, "\"collection\"");
}

static gen2_status read_unpacked(gen2_layout *layout, const gen2_recording_config *config,
                                 gen2_error *error)
{
    if (gen2_name_ends_with(config->path, ".sigmf-collection") ||
        is_sigmf_collection(&layout->source))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "it is " GEN2_SIGMF_COLLECTION_ADVICE);
    const char *dot = strrchr(basename(config->path), '.');
    const char *format = config->format ? config->format : dot ? dot + 1 : "";
    const struct container *named = container_by_name(format);
    const struct container *found = container_by_content(&layout->source);
    if (found && config->format && found != named)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "it is %s, not %s; leave out --format",
                         found->description, format);
    if (config->variable && (!found || found->read != gen2_read_matlab))
        gen2_layout_warn(layout, "ignoring --variable: it is no MATLAB file or archive");
    if (found)
        return found->read(layout, config, error);
    for (size_t i = 0; i < GEN2_COUNT(FOREIGN) && (named || !config->format); i++)
        if (has_signature(&layout->source, FOREIGN[i].signature))
            return GEN2_FAIL(error, GEN2_ERR_INPUT, "it is %s", FOREIGN[i].advice);
    if (named && !named->tried_by_name)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "it lacks the header of %s; if it is raw samples, give --format",
                         named->description);
    if (named)
        return named->read(layout, config, error);
    bool on_disk = layout->source.descriptor && !layout->packings;
    if (on_disk && !config->format && gen2_gnuradio_has_headers(config->path))
        return gen2_read_gnuradio_detached(layout, config, error);
    return read_raw(layout, format, config, error);
}

static void take_rate_from_name(gen2_layout *layout, const gen2_recording_config *config)
{
    gen2_name_facts facts = gen2_read_file_name(config->path);
    if (layout->info.rate_hz != 0 || (facts.rate_is_guess && config->rate_hz != 0))
        return;
    layout->info.rate_hz = facts.rate_hz;
    if (layout->info.freq_hz == 0)
        layout->info.freq_hz = facts.freq_hz;
    if (facts.rate_is_guess)
        gen2_layout_warn(layout, "taking the %.10gk in its name for its rate", facts.rate_hz / 1e3);
}

static gen2_layout_reader *choose_reader(gen2_source *source, const char *name)
{
    for (size_t i = 0; i < GEN2_COUNT(PACKINGS); i++)
        if (has_signature(source, PACKINGS[i].signature))
            return PACKINGS[i].read;
    /* The oldest tar format has no signature. */
    return gen2_name_ends_with(name, ".tar") ? gen2_read_archive : read_unpacked;
}

gen2_status gen2_read_any(gen2_layout *layout, const gen2_recording_config *config,
                          gen2_error *error)
{
    gen2_source *source = &layout->source;
    if (!gen2_source_read(source, 0, &(char){0}, 1))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "%s",
                         *source->damage   ? source->damage
                         : source->failure ? strerror(source->failure)
                                           : "it is empty");
    gen2_status status = choose_reader(source, config->path)(layout, config, error);
    if (status == GEN2_OK)
        take_rate_from_name(layout, config);
    return status;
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
                         "there is no format \"%s\"; use cf32, cs16, cs8, cu8, f32, short, a SigMF "
                         "datatype, sigmf, wav, npy, mat, sdriq or csv",
                         config->format);
    if (!layout->source.kept) {
        char plain[PATH_MAX];
        snprintf(plain, sizeof plain, "%.*s", (int)gen2_uncompressed_length(config->path),
                 config->path);
        gen2_recording_config pair = *config;
        pair.path = gen2_name_ends_with(plain, ".sigmf-data") ? plain : config->path;
        if (is_sigmf_pair(pair.path))
            return gen2_read_sigmf(layout, &pair, error);
        if (open_source(&layout->source, config->path, error) != GEN2_OK)
            return error->status;
    }
    return gen2_read_any(layout, config, error);
}
