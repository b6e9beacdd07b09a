#include "virtual_usrp/options.h"

#include "radio/uhd/arguments.h"
#include "util/error.h"
#include <math.h>

static const char *const FAULT_KEYS[FAULT_COUNT] = {
    [FAULT_OVERFLOW] = "overflow",
    [FAULT_DROPPED_PACKET] = "dropped_packet",
    [FAULT_TIMEOUT] = "timeout",
    [FAULT_LATE_COMMAND] = "late_command",
    [FAULT_BROKEN_CHAIN] = "broken_chain",
    [FAULT_ALIGNMENT] = "alignment",
    [FAULT_BAD_PACKET] = "bad_packet",
    [FAULT_SHORT_RECV] = "short_recv",
    [FAULT_CLOCK_STEP] = "clock_step",
    [FAULT_UNDERFLOW] = "underflow",
    [FAULT_UNDERFLOW_IN_PACKET] = "underflow_in_packet",
    [FAULT_TIME_ERROR] = "time_error",
    [FAULT_SEQ_ERROR] = "seq_error",
    [FAULT_SEQ_ERROR_IN_BURST] = "seq_error_in_burst",
    [FAULT_SHORT_SEND] = "short_send",
    [FAULT_VANISH] = "vanish",
    [FAULT_MUTE] = "mute",
    [FAULT_LOSSY] = "lossy",
    [FAULT_JAM] = "jam",
    [FAULT_UNLOCK] = "unlock",
};

gen2_status virtual_options_parse(virtual_options *options, const char *arguments,
                                  gen2_error *error)
{
    char key[64] = "";
    gen2_uhd_argument(arguments, "model", key, sizeof key);
    const virtual_model *model = virtual_model_find(key, error);
    if (!model)
        return GEN2_ERR_INPUT;
    *options = (virtual_options){.model = model};
    const struct {
        const char *key;
        double *value, preset, min, max;
    } numbers[] = {
        {"tags", &options->tags, 0, 0, 1e5},
        {"seed", &options->seed, 1, 0, 1e15},
        {"latency_us", &options->latency_us, 200, 0, 1e5},
        {"delay", &options->delay, 40, 0, 4096},
        {"master_clock_rate", &options->clock_hz, model->clock_hz, 1e6, 1e9},
        {"tune_ms", &options->tune_ms, model->tune_ms, 0, 1e3},
        {"recv_frame_size", &options->frame_bytes, model->frame_bytes, model->least_frame_bytes,
         16360},
        {"priority", &options->priority, 0, 0, 1},
        {"bad_calibrations", &options->bad_calibrations, 0, 0, 1e6},
        {"ignore_frame_size", &options->ignore_frame_size, 0, 0, 1},
        {"wired", &options->wired, NAN, 0, 1},
        {"pace", &options->pace, 0, 0, 1e3},
        {"ignore_policy", &options->ignore_policy, 0, 0, 1},
        {"loss_db", &options->loss_db, 0, -100, 200},
        {"coupling_db", &options->coupling_db, -15, -200, 100},
        {"offset_hz", &options->offset_hz, 0, -1e6, 1e6},
        {"replay_at", &options->replay_at, 0, 0, 1e6},
        {"leakage_db", &options->leakage_db, NAN, -200, 100},
        {"converter_noise_db", &options->converter_noise_db, NAN, -300, 0},
        {"noise_db_hz", &options->noise_db_hz, NAN, -300, 0},
    };
    for (size_t i = 0; i < GEN2_COUNT(numbers); i++) {
        *numbers[i].value = numbers[i].preset;
        if (gen2_uhd_number(arguments, numbers[i].key, numbers[i].min, numbers[i].max,
                            numbers[i].value, error))
            return GEN2_ERR_INPUT;
    }
    for (size_t i = 0; i < FAULT_COUNT; i++) {
        options->fault_s[i] = INFINITY;
        if (gen2_uhd_number(arguments, FAULT_KEYS[i], 0, 1e6, &options->fault_s[i], error))
            return GEN2_ERR_INPUT;
    }
    gen2_uhd_argument(arguments, "scenario", options->scenario, VIRTUAL_MAX_PATH);
    gen2_uhd_argument(arguments, "replay", options->replay, VIRTUAL_MAX_PATH);
    gen2_uhd_argument(arguments, "air", options->air, VIRTUAL_MAX_PATH);
    gen2_uhd_argument(arguments, "journal", options->journal, VIRTUAL_MAX_PATH);
    return GEN2_OK;
}
