#include "radio/pipe/ends.h"

#include "util/error.h"
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    RX_CAPACITY = 1 << 16,
    OPEN_POLL_MS = 5,
    STOP_POLL_MS = 100,
    /* For a program that has stopped reading, or has been given the end of tx, to say any more. */
    PATIENCE_MS = 2000,
};

static gen2_status fail(const char *action, const gen2_pipe_end *end, gen2_status status,
                        gen2_error *error)
{
    return GEN2_FAIL(error, status, "cannot %s %s: %s", action, end->path, strerror(errno));
}

gen2_status gen2_pipe_ends_prepare(gen2_pipe_ends *ends, size_t tx_capacity, gen2_error *error)
{
    struct stat rx, tx;
    if (stat(ends->rx.path, &rx))
        return fail("read", &ends->rx, GEN2_ERR_INPUT, error);
    if (S_ISDIR(rx.st_mode))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "cannot read %s: it is a folder", ends->rx.path);
    if (S_ISREG(rx.st_mode) && !stat(ends->tx.path, &tx) && tx.st_dev == rx.st_dev &&
        tx.st_ino == rx.st_ino)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "tx would overwrite rx: both are %s",
                         ends->rx.path);
    ends->tx.capacity = tx_capacity;
    ends->rx.capacity = RX_CAPACITY;
    ends->tx.bytes = gen2_allocate(1, tx_capacity, error);
    ends->rx.bytes = gen2_allocate(1, RX_CAPACITY, error);
    return ends->tx.bytes && ends->rx.bytes ? GEN2_OK : GEN2_ERR_SYSTEM;
}

static bool is_fifo(const gen2_pipe_end *end)
{
    struct stat file;
    return !stat(end->path, &file) && S_ISFIFO(file.st_mode);
}

static gen2_status open_rx(gen2_pipe_end *rx, gen2_error *error)
{
    if (rx->descriptor < 0)
        rx->descriptor = open(rx->path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    return rx->descriptor < 0 ? fail("read", rx, GEN2_ERR_INPUT, error) : GEN2_OK;
}

gen2_status gen2_pipe_ends_open(gen2_pipe_ends *ends, gen2_error *error)
{
    gen2_pipe_end *tx = &ends->tx;
    while (*tx->path && !ends->ended) {
        tx->descriptor =
            open(tx->path, O_WRONLY | O_CREAT | O_TRUNC | O_NONBLOCK | O_CLOEXEC, DEFFILEMODE);
        if (tx->descriptor >= 0)
            break;
        int cause = errno;
        if (cause != ENXIO || !is_fifo(tx))
            return GEN2_FAIL(error, GEN2_ERR_INPUT, "cannot write %s: %s", tx->path,
                             strerror(cause));
        /* Nobody reads tx yet. The other side may be waiting, just so, for a reader of its own. */
        if (open_rx(&ends->rx, error))
            return GEN2_ERR_INPUT;
        poll(NULL, 0, OPEN_POLL_MS);
        ends->ended = *ends->stopping;
    }
    ends->opened = true;
    return open_rx(&ends->rx, error);
}

static void close_end(gen2_pipe_end *end)
{
    if (end->descriptor >= 0)
        close(end->descriptor);
    end->descriptor = -1;
}

/* A reader that has gone must not kill the process with SIGPIPE. */
static ssize_t write_quietly(const gen2_pipe_end *tx)
{
    sigset_t broken_pipe, before;
    sigemptyset(&broken_pipe);
    sigaddset(&broken_pipe, SIGPIPE);
    pthread_sigmask(SIG_BLOCK, &broken_pipe, &before);
    ssize_t written = write(tx->descriptor, tx->bytes + tx->from, tx->to - tx->from);
    int cause = errno;
    if (written < (ssize_t)(tx->to - tx->from))
        sigtimedwait(&broken_pipe, NULL, &(struct timespec){0});
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    errno = cause;
    return written;
}

static void compact(gen2_pipe_end *end)
{
    memmove(end->bytes, end->bytes + end->from, end->to - end->from);
    end->to -= end->from;
    end->from = 0;
}

static void abandon(gen2_pipe_ends *ends)
{
    close_end(&ends->tx);
    ends->abandoned = true;
}

gen2_status gen2_pipe_ends_write(gen2_pipe_ends *ends, gen2_error *error)
{
    gen2_pipe_end *tx = &ends->tx;
    while (tx->descriptor >= 0 && tx->from < tx->to) {
        ssize_t written = write_quietly(tx);
        if (written < 0 && errno == EPIPE)
            abandon(ends);
        else if (written < 0 && errno != EAGAIN && errno != EINTR)
            return fail("write", tx, GEN2_ERR_SYSTEM, error);
        else if (written <= 0)
            return GEN2_OK;
        tx->from += written > 0 ? (size_t)written : 0;
        ends->owed += written > 0 ? written : 0;
    }
    tx->from = tx->to = 0;
    return GEN2_OK;
}

static gen2_status read_rx(gen2_pipe_ends *ends, gen2_error *error)
{
    gen2_pipe_end *rx = &ends->rx;
    compact(rx);
    ssize_t got = read(rx->descriptor, rx->bytes + rx->to, rx->capacity - rx->to);
    if (got < 0 && errno != EAGAIN && errno != EINTR)
        return fail("read", rx, GEN2_ERR_SYSTEM, error);
    if (!got)
        close_end(rx);
    rx->to += got > 0 ? (size_t)got : 0;
    ends->owed -= got > 0 ? got : 0;
    return GEN2_OK;
}

/* One step in whichever direction is ready first. A FIFO that has had no writer yet would read as
 * ended, but poll does not call it ready. */
static gen2_status move_bytes(gen2_pipe_ends *ends, bool reads, int timeout_ms, bool *moved,
                              gen2_error *error)
{
    gen2_pipe_end *tx = &ends->tx;
    struct pollfd files[] = {{.fd = tx->descriptor, .events = tx->from < tx->to ? POLLOUT : 0},
                             {.fd = reads ? ends->rx.descriptor : -1, .events = POLLIN}};
    *moved = poll(files, GEN2_COUNT(files), timeout_ms) != 0;
    if (files[0].revents & (POLLERR | POLLHUP))
        abandon(ends);
    gen2_status status = files[0].revents ? gen2_pipe_ends_write(ends, error) : GEN2_OK;
    return !status && files[1].revents ? read_rx(ends, error) : status;
}

gen2_status gen2_pipe_ends_exchange(gen2_pipe_ends *ends, size_t rx_bytes, size_t tx_room,
                                    gen2_error *error)
{
    gen2_pipe_end *tx = &ends->tx, *rx = &ends->rx;
    for (int idle_ms = 0; !ends->ended;) {
        bool reads = rx->to - rx->from < rx_bytes, moved;
        if (!reads && tx->capacity - tx->to >= tx_room)
            break;
        gen2_status status = gen2_pipe_ends_write(ends, error);
        ends->ended = reads && rx->descriptor < 0 && tx->from == tx->to;
        if (status || ends->ended)
            return status;
        if (!reads && (tx->from || !tx->to)) {
            compact(tx);
            continue;
        }
        status = move_bytes(ends, reads, STOP_POLL_MS, &moved, error);
        if (status)
            return status;
        idle_ms = moved ? 0 : idle_ms + STOP_POLL_MS;
        ends->ended = !moved && *ends->stopping;
        if (ends->abandoned && idle_ms >= PATIENCE_MS)
            return GEN2_FAIL(error, GEN2_ERR_DEVICE,
                             "the program that read %s has gone, and nothing comes from %s",
                             tx->path, rx->path);
    }
    return GEN2_OK;
}

void gen2_pipe_ends_close(gen2_pipe_ends *ends)
{
    gen2_pipe_end *tx = &ends->tx, *rx = &ends->rx;
    int patience_ms = *ends->stopping ? STOP_POLL_MS : PATIENCE_MS;
    bool answers = ends->opened && *tx->path && is_fifo(rx), moved = true;
    while (moved) {
        if (tx->from == tx->to)
            close_end(tx);
        bool reads = answers && ends->owed > 0 && rx->descriptor >= 0;
        rx->from = rx->to;
        if ((tx->descriptor < 0 && !reads) || move_bytes(ends, reads, patience_ms, &moved, NULL))
            break;
    }
    close_end(tx);
    close_end(rx);
    free(tx->bytes);
    free(rx->bytes);
}
