#include "phy/error.h"
#include "radio/files/layout.h"

gen2_status gen2_read_text(gen2_layout *layout, const gen2_recording_config *config,
                           gen2_error *error)
{
    (void)layout;
    (void)config;
    return GEN2_FAIL(error, GEN2_ERR_INPUT, "text is not supported");
}
