using Domain;
using Phased;

namespace Handlers;

internal sealed class Mailer(List<string> heard)
{
    public void On([ObservesAsync] OrderPlaced e) => heard.Add($"handlers {e.Number}");
}
