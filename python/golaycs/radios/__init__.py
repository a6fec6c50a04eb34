"""Opening UHD and SoapySDR devices as sources and sinks."""
