#include "files/scenario/tag_file.h"

#include "blocks/tag/provision.h"
#include "files/scenario/tag_json.h"
#include "util/json_file.h"

enum {
    VERSION = 1
};

gen2_status gen2_tag_file_load(const char *path, gen2_tag_memory *memory, gen2_error *error)
{
    gen2_error unreported;
    error = error ? error : &unreported;
    json_t *document = gen2_json_file_load(path, error);
    if (!document)
        return error->status;

    gen2_tag_memory loaded;
    gen2_tag_memory_init(&loaded, &(gen2_bits){0}, 0);
    gen2_keys keys;
    if (gen2_keys_open(&keys, document, path, VERSION, error)) {
        gen2_tag_json_read(&keys, &loaded);
        if (!loaded.is_private && !json_is_string(json_object_get(document, "epc")))
            gen2_keys_fail(&keys, "epc", "is missing; only a private tag can do without");
        gen2_keys_close(&keys);
    }
    json_decref(document);
    if (keys.failed) {
        gen2_provision_release(&loaded);
        return error->status;
    }
    *memory = loaded;
    return GEN2_OK;
}

gen2_status gen2_tag_file_save(const char *path, const gen2_tag_memory *memory, gen2_error *error)
{
    json_t *document = json_pack("{si}", "version", VERSION);
    gen2_status status = gen2_tag_json_write(document, memory, error);
    if (status == GEN2_OK)
        return gen2_json_file_save(path, document, error);
    json_decref(document);
    return status;
}
