#include "mac/codec/epc.h"

#include "util/values.h"

gen2_status gen2_epc_parse(const char *text, gen2_bits *epc, gen2_error *error)
{
    return gen2_parse_hex(text, epc, error);
}
