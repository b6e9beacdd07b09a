/* What tests may ask of the sniffer beyond its public interface. */
#ifndef GEN2_BLOCKS_SNIFFER_SNIFFER_H
#define GEN2_BLOCKS_SNIFFER_SNIFFER_H

#include "phy/sniff/kernels.h"

#include <gen2/sniffer.h>

gen2_sniffer *gen2_sniffer_create_with(const gen2_sniffer_config *config,
                                       const gen2_kernels *kernels, gen2_error *error);

#endif
