/* A link's name, then a newline and the raw bytes of its numbers. Whatever completes must render.
 */
#include "phy/receive/reply_receiver.h"
#include "phy/transmit/pie_modulator.h"

#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct {
        uint8_t ratio, modulation;
        float tari_us, data1, pw, depth, rate_mhz;
    } given = {0};
    char name[400] = {0};
    size_t length = 0;
    for (; length < size && length + 1 < sizeof name && data[length] != '\n'; length++)
        name[length] = (char)data[length];
    if (length + 1 < size)
        memcpy(&given, data + length + 1,
               size - length - 1 < sizeof given ? size - length - 1 : sizeof given);

    gen2_link link = {.divide_ratio = (gen2_divide_ratio)(given.ratio % 4),
                      .modulation = (gen2_modulation)(given.modulation % 4),
                      .tari_s = given.tari_us * 1e-6,
                      .data1_tari = given.data1,
                      .pw_tari = given.pw,
                      .depth = given.depth,
                      .rate_hz = given.rate_mhz * 1e6};
    gen2_error error;
    if (gen2_link_parse(&link, name, &error) || gen2_link_complete(&link, &error))
        return 0;
    gen2_pie_modulator *modulator = gen2_pie_modulator_create(&link, &error);
    gen2_reply_receiver *receiver = gen2_reply_receiver_create(&link, &error);
    if (!modulator || !receiver)
        abort();
    gen2_sample samples[256];
    gen2_pie_modulator_begin(modulator, gen2_pie_modulator_lead(modulator), true);
    gen2_pie_modulator_render(modulator, samples, sizeof samples / sizeof samples[0]);
    gen2_pie_modulator_destroy(modulator);
    gen2_reply_receiver_destroy(receiver);
    return 0;
}
