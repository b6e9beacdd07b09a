/* The virtual USRP, for tests in C. */
#ifndef GEN2_TESTS_SUPPORT_VIRTUAL_USRP_H
#define GEN2_TESTS_SUPPORT_VIRTUAL_USRP_H

#include <gen2/radio.h>

/* Opens uhd:type=virt with these further arguments, at 2 MS/s and 915 MHz unless `config` says
 * otherwise. The process first leaves the network for good, where that is allowed. */
gen2_radio *open_virtual_usrp(const char *arguments, gen2_radio_config config, gen2_error *error);

#endif
