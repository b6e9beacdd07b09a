/* UHD's C API, loaded on demand: linking libuhd would slow the start of every command. */
#ifndef GEN2_RADIO_UHD_API_H
#define GEN2_RADIO_UHD_API_H

#include <gen2/base.h>
#include <uhd.h>

// clang-format off
#define GEN2_UHD_FUNCTIONS(F)                                                                      \
    F(get_last_error) F(subdev_spec_make) F(subdev_spec_free)                                      \
    F(usrp_set_rx_subdev_spec) F(usrp_get_rx_num_channels)                                         \
    F(usrp_set_tx_subdev_spec) F(usrp_get_tx_num_channels)                                         \
    F(usrp_get_tx_gain_range) F(meta_range_make) F(meta_range_stop) F(meta_range_free)             \
    F(usrp_make) F(usrp_free) F(usrp_get_mboard_name) F(usrp_get_time_now)                         \
    F(usrp_set_clock_source) F(usrp_get_mboard_sensor_names)                                       \
    F(usrp_set_rx_rate) F(usrp_get_rx_rate) F(usrp_set_tx_rate) F(usrp_get_tx_rate)                \
    F(usrp_set_rx_freq) F(usrp_get_rx_freq) F(usrp_set_tx_freq) F(usrp_get_tx_freq)                \
    F(usrp_set_rx_gain) F(usrp_get_rx_gain) F(usrp_set_tx_gain) F(usrp_get_tx_gain)                \
    F(usrp_set_rx_antenna) F(usrp_get_rx_antennas) F(usrp_set_tx_antenna) F(usrp_get_tx_antennas)  \
    F(usrp_get_rx_sensor) F(usrp_get_rx_sensor_names)                                              \
    F(usrp_get_tx_sensor) F(usrp_get_tx_sensor_names)                                              \
    F(usrp_set_rx_dc_offset_enabled) F(usrp_set_rx_iq_balance_enabled)                             \
    F(usrp_get_rx_stream) F(usrp_get_tx_stream)                                                    \
    F(string_vector_make) F(string_vector_free) F(string_vector_size) F(string_vector_at)          \
    F(sensor_value_make_from_bool) F(sensor_value_free) F(sensor_value_to_bool)                    \
    F(rx_streamer_make) F(rx_streamer_free) F(rx_streamer_recv) F(rx_streamer_issue_stream_cmd)    \
    F(rx_streamer_max_num_samps)                                                                   \
    F(rx_metadata_make) F(rx_metadata_free) F(rx_metadata_error_code)                              \
    F(rx_metadata_has_time_spec) F(rx_metadata_time_spec) F(rx_metadata_more_fragments)            \
    F(tx_streamer_make) F(tx_streamer_free) F(tx_streamer_send) F(tx_streamer_recv_async_msg)      \
    F(tx_metadata_make) F(tx_metadata_free)                                                        \
    F(async_metadata_make) F(async_metadata_free) F(async_metadata_event_code)                     \
    F(async_metadata_has_time_spec) F(async_metadata_time_spec)
// clang-format on

/* Each member is the function of that name with the prefix uhd_. */
typedef struct gen2_uhd_api {
#define GEN2_UHD_MEMBER(name) __typeof__(uhd_##name) *(name);
    GEN2_UHD_FUNCTIONS(GEN2_UHD_MEMBER)
#undef GEN2_UHD_MEMBER
} gen2_uhd_api;

gen2_status gen2_uhd_api_load(gen2_uhd_api *uhd, gen2_error *error);

/* Reports the call that just failed as "cannot ACTION: UHD's reason". */
gen2_status gen2_uhd_fail(const gen2_uhd_api *uhd, const char *action, gen2_error *error);

#endif
