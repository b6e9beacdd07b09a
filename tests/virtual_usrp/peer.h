/* The other of two virtual USRPs that share their air over a Unix socket. Each sends what it
 * radiates before it waits for the same span from the other, which keeps them in step.
 *
 *   rate:double  { count:uint64  frequency:double  count samples } ...
 */
#ifndef GEN2_TESTS_VIRTUAL_USRP_PEER_H
#define GEN2_TESTS_VIRTUAL_USRP_PEER_H

#include <gen2/base.h>

typedef struct virtual_peer {
    int socket; /* -1 when there is no peer, or it has left */
    struct {
        uint64_t count; /* still to be read */
        double freq_hz;
    } block;
} virtual_peer;

/* Whichever comes first waits for the other. */
gen2_status virtual_peer_meet(virtual_peer *peer, const char *path, double rate_hz,
                              gen2_error *error);
void virtual_peer_leave(virtual_peer *peer);

void virtual_peer_send(virtual_peer *peer, const gen2_sample *samples, size_t count,
                       double freq_hz);
/* Reads up to `count` samples, all at block.freq_hz. Returns 0 once the peer has left. */
size_t virtual_peer_receive(virtual_peer *peer, gen2_sample *samples, size_t count);

#endif
