/* Finds the two parts of a SigMF recording, side by side in a folder or in an archive. */
#include "files/recording/archive.h"
#include "files/recording/file_name.h"
#include "files/recording/sigmf_meta.h"
#include "files/recording/sigmf_names.h"
#include "util/error.h"
#include <dirent.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

static int folder_length(const char *path)
{
    return (int)(basename(path) - path);
}

/* Mends the letter case of a path's ending to that of a file which exists. */
static bool find_in_any_case(char path[PATH_MAX])
{
    if (access(path, F_OK) == 0)
        return true;
    char folder_name[PATH_MAX], *name = path + folder_length(path);
    snprintf(folder_name, sizeof folder_name, "%.*s.", folder_length(path), path);
    DIR *folder = opendir(folder_name);
    if (!folder)
        return false;
    const struct dirent *entry;
    while ((entry = readdir(folder)) &&
           (strcasecmp(entry->d_name, name) != 0 ||
            strncmp(entry->d_name, name, gen2_sigmf_base_length(name)) != 0))
        continue;
    if (entry)
        memcpy(name, entry->d_name, strlen(name));
    closedir(folder);
    return entry != NULL;
}

bool gen2_sigmf_has_metadata(const char *name)
{
    gen2_sigmf_names names;
    if (gen2_sigmf_make_names(&names, name, NULL) != GEN2_OK)
        return false;
    return gen2_name_ends_with(name, ".sigmf-meta") || find_in_any_case(names.meta);
}

static void use_dataset_name(gen2_sigmf_names *names, const gen2_sigmf_meta *meta)
{
    if (*meta->dataset)
        snprintf(names->data, sizeof names->data, "%.*s%s", folder_length(names->meta), names->meta,
                 meta->dataset);
}

static gen2_status finish(gen2_layout *layout, const gen2_sigmf_meta *meta,
                          const gen2_recording_config *config, gen2_error *error)
{
    layout->container = "SigMF";
    gen2_sample_type asked;
    if (config->format && gen2_sample_type_parse(&asked, config->format)) {
        char stated[16];
        gen2_sample_type_name(layout->type, stated);
        if (layout->type.size && !gen2_sample_type_equal(layout->type, asked))
            gen2_layout_warn(layout, "reading it as %s, although its metadata says %s",
                             config->format, stated);
        layout->type = asked;
    }
    if (!layout->type.size)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "its metadata has no core:datatype; give --format");
    if (layout->size != GEN2_SIZE_UNKNOWN)
        layout->size -= gen2_smaller(layout->size, meta->trailing_bytes);
    gen2_layout_follow_clock(layout, config->rate_hz != 0 ? config->rate_hz : layout->info.rate_hz);
    /* Converters from WAV write I and Q as two real channels. */
    if (!layout->type.is_complex && meta->channels == 2)
        return gen2_layout_choose_columns(layout, 2, config, error);
    return gen2_layout_choose_channel(layout, meta->channels, config, error);
}

static gen2_status read_meta_file(const char *path, gen2_sigmf_meta *meta, gen2_layout *layout,
                                  gen2_error *error)
{
    gen2_source source;
    gen2_status status = gen2_source_open(&source, path, error);
    if (status == GEN2_OK)
        status = gen2_sigmf_read_meta(&source, meta, layout, error);
    gen2_source_close(&source);
    return status;
}

/* The samples may have been compressed where they lie. */
static gen2_status open_samples(gen2_layout *layout, const char *path, gen2_error *error)
{
    char packed[PATH_MAX];
    for (const char *const *ending = GEN2_COMPRESSED_ENDINGS; *ending && access(path, F_OK) != 0;
         ending++) {
        snprintf(packed, sizeof packed, "%s%s", path, *ending);
        if (gen2_source_open(&layout->source, packed, NULL) == GEN2_OK)
            return gen2_archive_decompress(layout, error);
    }
    return gen2_source_open(&layout->source, path, error);
}

gen2_status gen2_read_sigmf(gen2_layout *layout, const gen2_recording_config *config,
                            gen2_error *error)
{
    gen2_sigmf_names names;
    gen2_sigmf_meta meta;
    if (gen2_sigmf_make_names(&names, config->path, error) != GEN2_OK)
        return GEN2_ERR_INPUT;
    find_in_any_case(names.meta);
    if (read_meta_file(names.meta, &meta, layout, error) != GEN2_OK)
        return strcmp(names.meta, config->path) == 0 ? error->status
                                                     : gen2_blame(basename(names.meta), error);
    use_dataset_name(&names, &meta);
    if (!find_in_any_case(names.data) && meta.metadata_only)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "it is metadata only, without samples");
    if (open_samples(layout, names.data, error) != GEN2_OK)
        return GEN2_FAIL(error, error->status, "cannot open its samples, %s: %s", names.data,
                         error->message);
    layout->size = layout->source.size;
    return finish(layout, &meta, config, error);
}

gen2_status gen2_read_archived_sigmf(gen2_layout *layout, const char *meta_name,
                                     const gen2_recording_config *config, gen2_error *error)
{
    gen2_sigmf_names names;
    gen2_sigmf_meta meta;
    gen2_source source = {0};
    gen2_status status = gen2_sigmf_make_names(&names, meta_name, error);
    if (status == GEN2_OK)
        status = gen2_archive_peek(layout, meta_name, &source, error);
    if (status == GEN2_OK)
        status = gen2_sigmf_read_meta(&source, &meta, layout, error);
    gen2_source_close(&source);
    if (status != GEN2_OK)
        return gen2_blame(meta_name, error);
    use_dataset_name(&names, &meta);
    if (gen2_archive_enter(layout, names.data, error) != GEN2_OK)
        return error->status;
    layout->size = layout->source.size;
    return finish(layout, &meta, config, error);
}
