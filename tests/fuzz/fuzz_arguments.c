/* Any text as a tag mask, as hex digits, and as UHD's device arguments. */
#include "mac/reader/masks.h"
#include "radio/uhd/arguments.h"

#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void require(bool holds)
{
    if (!holds)
        abort();
}

static void try_mask(const char *text)
{
    gen2_filters filters = {0};
    gen2_error error = {0};
    if (gen2_filters_add_mask(&filters, text, &error) != GEN2_OK) {
        require(error.status == GEN2_ERR_INPUT && *error.message);
        return;
    }
    const gen2_filter *filter = filters.items;
    require(filter->mask.length <= UINT8_MAX && filter->action < 8);
    require(filter->bank >= GEN2_BANK_EPC && filter->bank <= GEN2_BANK_USER);
    gen2_filters_rule_out(filter, 1, &filter->mask);
}

/* Digits come back as they were read, and an EPC's own filters never rule it out. */
static void try_hex(const char *text)
{
    gen2_bits bits, again;
    char digits[GEN2_MAX_BITS / 4 + 1];
    if (!gen2_bits_from_hex(&bits, text) || !bits.length)
        return;
    gen2_bits_to_hex(&bits, digits);
    require(gen2_bits_from_hex(&again, digits) && gen2_bits_equal(&bits, &again));
    gen2_filters filters = {0};
    if (gen2_filters_add_epc(&filters, &bits, NULL) == GEN2_OK)
        require(!gen2_filters_rule_out(filters.items, filters.count, &bits));
}

static void try_device_arguments(const char *text)
{
    char value[8];
    if (gen2_uhd_argument(text, "type", value, sizeof value))
        require(strstr(text, "type") && !strchr(value, ',') && *value != ' ');
    double number = 1;
    gen2_uhd_number(text, "spp", 1, 100, &number, NULL);
    require(number >= 1 && number <= 100);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = strndup((const char *)data, size);
    require(text);
    try_mask(text);
    try_hex(text);
    try_device_arguments(text);
    free(text);
    return 0;
}
