#include "mac/codec/tid.h"

#include "util/error.h"

#define GS1_CLASS 0xE2

/* By GS1's mask-designer identifier. */
static const char *const MAKERS[] = {
    [0x001] = "Impinj",
    [0x002] = "Texas Instruments",
    [0x003] = "Alien",
    [0x005] = "Atmel",
    [0x006] = "NXP",
    [0x007] = "STMicroelectronics",
    [0x00B] = "EM Microelectronic",
    [0x00F] = "Quanray",
    [0x010] = "Fujitsu",
    [0x01B] = "Nationz",
    [0x01D] = "Kiloway",
    [0x024] = "RFMicron",
    [0x027] = "Fudan",
    [0x028] = "Farsens",
};

const char *gen2_tid_maker(const gen2_bits *tid)
{
    uint32_t designer = gen2_bits_get(tid, 11, 9);
    bool known =
        tid->length >= 20 && gen2_bits_get(tid, 0, 8) == GS1_CLASS && designer < GEN2_COUNT(MAKERS);
    return known ? MAKERS[designer] : NULL;
}
