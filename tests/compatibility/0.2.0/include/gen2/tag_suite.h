/* The tag's side of a crypto suite. Freestanding. */
#ifndef GEN2_TAG_SUITE_H
#define GEN2_TAG_SUITE_H

#include <gen2/own_command.h>

GEN2_BEGIN_DECLS

/* What a tag and the back end share, laid out as its suite likes. */
typedef struct gen2_secret {
    uint8_t length;
    uint8_t bytes[63];
} gen2_secret;

/* A suite's working memory on one tag. Zeroed whenever the tag leaves open and secured. */
typedef struct gen2_suite_state {
    uint64_t words[32];
} gen2_suite_state;

/* What a suite may ask of the tag it runs on. */
typedef struct gen2_tag_host {
    void *context;
    const gen2_secret *secret;
    uint16_t (*random)(void *context);
    /* Replaces the secret, wholly or not at all. */
    bool (*store)(void *context, const gen2_secret *secret);
    uint64_t reserved[4];
} gen2_tag_host;

typedef enum gen2_tag_verdict {
    GEN2_TAG_REFUSES, /* a crypto error: the tag sends that error and goes to arbitrate */
    GEN2_TAG_ANSWERS, /* the response is sent, and the tag is open */
    GEN2_TAG_SECURES, /* the response is sent, and the reader is authenticated */
    /* The message asks for what the suite lacks: the tag says so, and keeps its state. */
    GEN2_TAG_LACKS,
} gen2_tag_verdict;

typedef struct gen2_tag_suite {
    uint8_t csi;
    /* NULL in a suite that only adds commands of its own. */
    gen2_tag_verdict (*authenticate)(gen2_suite_state *state, const gen2_tag_host *host,
                                     const gen2_bits *message, gen2_bits *response);
    /* SecureComm; both NULL in a suite without sessions. unwrap gives the command inside a message
     * and wrap protects the tag's answer to it. False is a crypto error. */
    bool (*unwrap)(gen2_suite_state *state, const gen2_bits *message, gen2_bits *command);
    bool (*wrap)(gen2_suite_state *state, const gen2_bits *answer, gen2_bits *response);
    /* Commands of the tag's own, with or without a cipher. May be NULL. */
    gen2_command_handler *own_command;
    void *own_context;
    uint64_t reserved[2];
} gen2_tag_suite;

GEN2_END_DECLS
#endif
