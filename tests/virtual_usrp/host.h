/* What the host's calls cost it, by the model and by how its threads are scheduled. */
#ifndef GEN2_TESTS_VIRTUAL_USRP_HOST_H
#define GEN2_TESTS_VIRTUAL_USRP_HOST_H

#include "virtual_usrp/options.h"

/* Whether the calling thread has asked to be on time. */
bool virtual_host_is_urgent(void);
double virtual_host_poll_us(const virtual_options *options);
/* The delay to the packet that lasts from `from_s` to `to_s`. A USB thread is as urgent as the
 * thread that opened the device. */
double virtual_host_hiccup_us(const virtual_options *options, bool opened_urgently, double from_s,
                              double to_s);

#endif
