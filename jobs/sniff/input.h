/* What the jobs that read a recording share: its options, and the loop that decodes it. */
#ifndef GEN2_JOBS_SNIFF_INPUT_H
#define GEN2_JOBS_SNIFF_INPUT_H

#include "files/recording/listener.h"
#include "jobs/job.h"

/* For a job's details. */
#define GEN2_INPUT_DETAILS                                                                         \
    "FILE is SigMF (either file or the base name), raw samples, WAV, NumPy, MATLAB, text,\n"       \
    "or a file of SDRangel or GNU Radio's File Meta Sink. It may be compressed or archived,\n"     \
    "and - is standard input."

typedef struct gen2_input {
    gen2_job *job;
    /* Options. */
    gen2_recording_config config;
    uint64_t channels, channel;
    int decimal;
    /* Made by gen2_input_open. */
    const char *name; /* for messages */
    gen2_recording *recording;
    gen2_recording_info info; /* its gain is that of the block being handed over */
    gen2_listener listener;
    /* Made by gen2_input_run. */
    gen2_sniffer_stats stats;
    double air_s;      /* gaps included */
    char finding[256]; /* what was seen instead of a conversation, or empty */
} gen2_input;

/* Zeroes `input` and adds its options. */
void gen2_input_add_options(gen2_input *input, gen2_job *job);

/* On success info.rate_hz is known. */
gen2_status gen2_input_open(gen2_input *input, const char *path);
/* Decodes to the end, or until a callback returns false. A block's samples are handed over before
 * the frames in them. */
gen2_status gen2_input_run(gen2_input *input, const gen2_radio_observer *observer);

void gen2_input_close(gen2_input *input);

#endif
