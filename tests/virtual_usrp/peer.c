#include "virtual_usrp/peer.h"

#include "util/error.h"
#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

/* A peer that says nothing for this long is taken to have left. */
static const struct timeval PATIENCE = {.tv_sec = 60};
#define CONNECT_ATTEMPTS 1000
#define CONNECT_RETRY_US 5000

void virtual_peer_leave(virtual_peer *peer)
{
    if (peer->socket >= 0)
        close(peer->socket);
    peer->socket = -1;
}

static bool transfer(virtual_peer *peer, void *bytes, size_t size, bool sending)
{
    for (size_t done = 0; done < size && peer->socket >= 0;) {
        char *rest = (char *)bytes + done;
        ssize_t moved = sending ? send(peer->socket, rest, size - done, MSG_NOSIGNAL)
                                : recv(peer->socket, rest, size - done, 0);
        if (moved > 0)
            done += (size_t)moved;
        else if (moved < 0 && errno == EINTR)
            continue;
        else if (sending)
            return false; /* what the peer sent before it left is still to be read */
        else
            virtual_peer_leave(peer);
    }
    return peer->socket >= 0;
}

static void be_patient(int socket)
{
    setsockopt(socket, SOL_SOCKET, SO_RCVTIMEO, &PATIENCE, sizeof PATIENCE);
    setsockopt(socket, SOL_SOCKET, SO_SNDTIMEO, &PATIENCE, sizeof PATIENCE);
}

static int rendezvous(const struct sockaddr_un *address)
{
    int own = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0), met = -1;
    if (own < 0)
        return -1;
    be_patient(own);
    if (!bind(own, (const struct sockaddr *)address, sizeof *address)) {
        met = listen(own, 1) ? -1 : accept4(own, NULL, NULL, SOCK_CLOEXEC);
        unlink(address->sun_path);
    } else if (errno == EADDRINUSE) {
        for (int i = 0; i < CONNECT_ATTEMPTS; i++, usleep(CONNECT_RETRY_US))
            if (!connect(own, (const struct sockaddr *)address, sizeof *address))
                return own;
    }
    close(own);
    return met;
}

gen2_status virtual_peer_meet(virtual_peer *peer, const char *path, double rate_hz,
                              gen2_error *error)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    if (strlen(path) >= sizeof address.sun_path)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "%s is too long a name for a socket", path);
    memcpy(address.sun_path, path, strlen(path));
    *peer = (virtual_peer){.socket = rendezvous(&address)};
    if (peer->socket < 0)
        return GEN2_FAIL(error, GEN2_ERR_DEVICE, "no second virtual USRP came to %s", path);
    be_patient(peer->socket);
    double other_hz = 0;
    transfer(peer, &rate_hz, sizeof rate_hz, true);
    if (transfer(peer, &other_hz, sizeof other_hz, false) && other_hz != rate_hz) {
        virtual_peer_leave(peer);
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "shared air needs one sample rate, not %g and %g",
                         rate_hz, other_hz);
    }
    return GEN2_OK;
}

void virtual_peer_send(virtual_peer *peer, const gen2_sample *samples, size_t count, double freq_hz)
{
    __typeof__(peer->block) block = {count, freq_hz};
    if (transfer(peer, &block, sizeof block, true))
        transfer(peer, (void *)samples, count * sizeof *samples, true);
}

size_t virtual_peer_receive(virtual_peer *peer, gen2_sample *samples, size_t count)
{
    if (!peer->block.count && !transfer(peer, &peer->block, sizeof peer->block, false))
        return 0;
    if (count > peer->block.count)
        count = peer->block.count;
    peer->block.count -= count;
    return transfer(peer, samples, count * sizeof *samples, false) ? count : 0;
}
