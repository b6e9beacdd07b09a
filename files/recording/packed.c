/* Finds the recording in a compressed file or an archive. */
#include "files/recording/archive.h"
#include "files/recording/choice.h"
#include "files/recording/file_name.h"
#include "files/recording/sigmf_names.h"
#include "util/error.h"
#include <string.h>

enum {
    /* Enough for a zip file of .npz files, or a tar file of .gz files. */
    MAX_PACKINGS = 2
};

typedef struct contents {
    gen2_choice recordings, files;
    bool has_collection, is_document, is_sigrok_session;
} contents;

static void note_member(void *context, const char *name, uint64_t size)
{
    contents *found = context;
    /* macOS adds a "._" twin of each file. */
    if (*basename(name) == '.')
        return;
    found->has_collection |= gen2_name_ends_with(name, ".sigmf-collection");
    found->is_document |= !strcmp(name, "[Content_Types].xml") || !strcmp(name, "content.xml");
    found->is_sigrok_session |=
        strstr(name, "analog-1-") == name || strstr(name, "logic-1") == name;
    if (gen2_name_ends_with(name, ".sigmf-meta"))
        gen2_choice_offer(&found->recordings, name, 1);
    else
        gen2_choice_offer(&found->files, name, size);
}

static gen2_status check_depth(const gen2_layout *layout, gen2_error *error)
{
    if (layout->packings < MAX_PACKINGS)
        return GEN2_OK;
    return GEN2_FAIL(error, GEN2_ERR_INPUT, "it is packed more than %d times; unpack it first",
                     MAX_PACKINGS);
}

static gen2_status read_member(gen2_layout *layout, const gen2_choice *files,
                               const gen2_recording_config *config, gen2_error *error)
{
    gen2_recording_config inner = *config;
    /* With a single file, the user's word is meant for what that holds. */
    bool passed_on = files->offers == 1 && !files->matches;
    inner.variable = passed_on ? config->variable : NULL;
    if ((!passed_on && gen2_choice_settle(files, "files", layout, error) != GEN2_OK) ||
        gen2_archive_enter(layout, files->name, error) != GEN2_OK)
        return error->status;
    inner.path = files->name;
    return gen2_read_any(layout, &inner, error) == GEN2_OK ? GEN2_OK
                                                           : gen2_blame(inner.path, error);
}

gen2_status gen2_read_archive(gen2_layout *layout, const gen2_recording_config *config,
                              gen2_error *error)
{
    contents found = {.recordings.wanted = config->variable, .files.wanted = config->variable};
    if (check_depth(layout, error) != GEN2_OK ||
        gen2_archive_list(layout, note_member, &found, error) != GEN2_OK)
        return error->status;
    if (found.is_document)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "it is a spreadsheet or document; save it as CSV");
    if (found.is_sigrok_session)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "it is a sigrok session; convert it with sigrok-cli -i FILE -O csv");
    if (!found.recordings.offers || (!found.recordings.matches && found.files.matches))
        return read_member(layout, &found.files, config, error);
    const char *things = found.has_collection ? "recordings in a SigMF collection" : "recordings";
    if (gen2_choice_settle(&found.recordings, things, layout, error) != GEN2_OK)
        return error->status;
    return gen2_read_archived_sigmf(layout, found.recordings.name, config, error);
}

gen2_status gen2_read_compressed(gen2_layout *layout, const gen2_recording_config *config,
                                 gen2_error *error)
{
    if (gen2_archive_holds_tar(layout))
        return gen2_read_archive(layout, config, error);
    if (check_depth(layout, error) != GEN2_OK || gen2_archive_decompress(layout, error) != GEN2_OK)
        return error->status;
    char name[PATH_MAX];
    snprintf(name, sizeof name, "%.*s", (int)gen2_uncompressed_length(config->path), config->path);
    gen2_recording_config inner = *config;
    inner.path = name;
    return gen2_read_any(layout, &inner, error);
}
