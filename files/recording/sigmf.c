/* Finds the two parts of a SigMF recording, side by side in a folder or in a tar archive. */
#include "files/recording/sigmf_meta.h"
#include "files/recording/sigmf_names.h"
#include "files/recording/tar.h"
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
    return gen2_layout_choose_channel(layout, meta->channels, config, error);
}

static gen2_status read_meta_file(const char *path, gen2_sigmf_meta *meta, gen2_layout *layout,
                                  gen2_error *error)
{
    gen2_source source;
    gen2_status status = gen2_source_open(&source, path, error);
    if (status == GEN2_OK) {
        gen2_text_stream text;
        gen2_text_open(&text, &source, 0, GEN2_SIZE_UNKNOWN);
        status = gen2_sigmf_read_meta(&text, meta, layout, error);
    }
    gen2_source_close(&source);
    return status;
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
        return strcmp(names.meta, config->path) == 0
                   ? error->status
                   : GEN2_FAIL(error, error->status, "%s: %s", basename(names.meta),
                               error->message);
    use_dataset_name(&names, &meta);
    if (!find_in_any_case(names.data) && meta.metadata_only)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "it is metadata only, without samples");
    if (gen2_source_open(&layout->source, names.data, error) != GEN2_OK)
        return GEN2_FAIL(error, error->status, "cannot open its samples, %s: %s", names.data,
                         error->message);
    layout->size = layout->source.size;
    return finish(layout, &meta, config, error);
}

/* macOS adds a "._" twin of each file. */
static bool is_metadata(const char *name)
{
    return gen2_name_ends_with(name, ".sigmf-meta") && strncmp(basename(name), "._", 2) != 0;
}

static gen2_status find_archived_meta(gen2_source *source, gen2_tar_member *found,
                                      gen2_error *error)
{
    *found = (gen2_tar_member){0};
    for (gen2_tar_member member = {0}; gen2_tar_next(source, &member);) {
        if (!is_metadata(member.name))
            continue;
        if (*found->name)
            return GEN2_FAIL(error, GEN2_ERR_INPUT,
                             "the archive holds several recordings (%s, %s); unpack it with tar "
                             "and name one",
                             found->name, member.name);
        *found = member;
    }
    if (!*found->name)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "the archive has no .sigmf-meta file; it is cut off, or not SigMF");
    return GEN2_OK;
}

gen2_status gen2_read_sigmf_archive(gen2_layout *layout, const gen2_recording_config *config,
                                    gen2_error *error)
{
    gen2_tar_member member;
    gen2_sigmf_names names;
    if (gen2_source_make_seekable(&layout->source, error) != GEN2_OK ||
        find_archived_meta(&layout->source, &member, error) != GEN2_OK ||
        gen2_sigmf_make_names(&names, member.name, error) != GEN2_OK)
        return error->status;
    gen2_text_stream text;
    gen2_sigmf_meta meta;
    gen2_text_open(&text, &layout->source, member.offset, member.size);
    if (gen2_sigmf_read_meta(&text, &meta, layout, error) != GEN2_OK)
        return GEN2_FAIL(error, error->status, "%s: %s", member.name, error->message);
    use_dataset_name(&names, &meta);
    member = (gen2_tar_member){0};
    do {
        if (!gen2_tar_next(&layout->source, &member))
            return GEN2_FAIL(error, GEN2_ERR_INPUT, "the archive lacks its samples, %s",
                             names.data);
    } while (strcasecmp(member.name, names.data) != 0);
    if (member.sparse)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "%s is stored sparse; unpack the archive with tar",
                         member.name);
    layout->offset = member.offset;
    layout->size = member.size;
    return finish(layout, &meta, config, error);
}
