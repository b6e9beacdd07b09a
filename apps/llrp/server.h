/* Serves the reader to one TCP client at a time. */
#ifndef GEN2_LLRP_SERVER_H
#define GEN2_LLRP_SERVER_H

#include "apps/llrp/listener.h"
#include "apps/llrp/reader.h"

typedef struct llrp_server_config {
    gen2_job *host; /* open; it and the device must outlive the server */
    const llrp_device *device;
    const char *address;
    uint16_t port;
    void *context;
    void (*on_listening)(void *context, const llrp_endpoint *endpoint);
    void (*on_arrival)(void *context, const llrp_endpoint *client);
    void (*on_departure)(void *context, const llrp_counts *counts);
    void (*on_warning)(const char *text); /* from another thread */
} llrp_server_config;

/* Runs until SIGINT, SIGTERM or SIGHUP, and leaves the carrier off. */
gen2_status llrp_serve(const llrp_server_config *config, gen2_error *error);

#endif
