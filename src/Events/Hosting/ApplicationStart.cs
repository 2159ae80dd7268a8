using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace Phased;

/// <summary>
/// Tells a hosted service when it may begin to deliver: once all others have started, since one of them may migrate
/// the database. A service that is started by hand has no such moment to wait for.
/// </summary>
internal sealed class ApplicationStart(IServiceProvider root)
{
    private IHostApplicationLifetime? _lifetime;

    /// <summary>Whether a host has announced its start. Its other listeners may hear that before the callback is made.</summary>
    public bool IsAnnounced => _lifetime is { ApplicationStarted.IsCancellationRequested: true };

    /// <summary>Call it from <see cref="IHostedLifecycleService.StartingAsync"/>, which a host calls before it starts any service.</summary>
    public void NoteHostIsStarting() => _lifetime = root.GetService<IHostApplicationLifetime>();

    /// <summary>Calls back before the host's start returns, or at once if no host is starting. After a failed start it never does.</summary>
    public void WhenStarted(Action begin)
    {
        if (_lifetime is null)
        {
            begin();
        }
        else
        {
            _lifetime.ApplicationStarted.Register(begin);
        }
    }
}
