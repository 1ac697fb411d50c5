#!/usr/bin/env bash
# Compiles every shader for three real AMD GPUs and prints registers, occupancy, spills and
# multiply-adds per load. Needs Mesa's RADV driver (Debian: mesa-vulkan-drivers) and no GPU.
# With a shader's name, such as Filter, it also prints that shader's assembly. FAMILIES names other
# GPUs, as RADV_FORCE_FAMILY does.
set -euo pipefail
cd "$(dirname "$0")"

drivers=(/usr/share/vulkan/icd.d/radeon_icd*.json)
if [ ! -e "${drivers[0]}" ]; then
  echo "RADV is not installed: install mesa-vulkan-drivers" >&2
  exit 1
fi

# Load only RADV, and not Mesa's layer that sorts the devices.
VK_ICD_FILENAMES=$(IFS=:; echo "${drivers[*]}")
export VK_ICD_FILENAMES NODEVICE_SELECT=1

for family in ${FAMILIES:-vega20 navi21 gfx1100}; do
  RADV_FORCE_FAMILY=$family cargo run --quiet -p polyrate-gpu-benches --bin gpu-radv -- "$@"
  echo
done
