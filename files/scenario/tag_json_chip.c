#include "files/scenario/tag_json_chip.h"

#include "util/error.h"

#define AT(member) offsetof(gen2_chip, member)

static const struct {
    const char *key;
    size_t offset;
    unsigned max;
} NUMBERS[] = {
    {"block_write_words", AT(longest_block_write), 255},
    {"permalock_block_words", AT(permalock_words), 1024},
    {"security_timeout_ms", AT(security_timeout_ms), 2000},
    {"weak_write_percent", AT(weak_write_percent), 100},
    {"working_replies", AT(working_replies), 1000},
};

/* Each key says what the chip can do, and each member what it cannot. */
static const struct {
    const char *key;
    size_t offset;
} ABILITIES[] = {
    {"access", AT(lacks_access)},
    {"block_write", AT(lacks_block_write)},
    {"block_erase", AT(lacks_block_erase)},
    {"block_permalock", AT(lacks_block_permalock)},
    {"partial_lock", AT(locks_only_everything)},
};

void gen2_chip_json_read(gen2_keys *tag, gen2_chip *chip)
{
    gen2_keys keys = gen2_keys_child(tag, "chip");
    for (size_t i = 0; i < GEN2_COUNT(ABILITIES); i++) {
        bool able;
        if (gen2_keys_flag(&keys, ABILITIES[i].key, &able))
            *(bool *)((char *)chip + ABILITIES[i].offset) = !able;
    }
    for (size_t i = 0; i < GEN2_COUNT(NUMBERS); i++) {
        unsigned value;
        if (gen2_keys_count(&keys, NUMBERS[i].key, NUMBERS[i].max, &value))
            *(uint16_t *)((char *)chip + NUMBERS[i].offset) = (uint16_t)value;
    }
    gen2_keys_close(&keys);
}

bool gen2_chip_json_write(json_t *tag, const gen2_chip *chip)
{
    json_t *object = json_object();
    bool failed = false;
    for (size_t i = 0; i < GEN2_COUNT(ABILITIES); i++)
        if (*(const bool *)((const char *)chip + ABILITIES[i].offset))
            failed |= json_object_set_new(object, ABILITIES[i].key, json_false()) != 0;
    for (size_t i = 0; i < GEN2_COUNT(NUMBERS); i++) {
        uint16_t value = *(const uint16_t *)((const char *)chip + NUMBERS[i].offset);
        if (value)
            failed |= json_object_set_new(object, NUMBERS[i].key, json_integer(value)) != 0;
    }
    if (json_object_size(object))
        failed |= json_object_set(tag, "chip", object) != 0;
    json_decref(object);
    return !failed;
}
