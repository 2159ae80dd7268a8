using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace Phased.Extensibility;

/// <summary>
/// Tells a hosted service when it may begin to deliver: once all others have started, since one of them may migrate
/// the database. A service that is started by hand has no such moment to wait for.
/// </summary>
/// <param name="root">The root provider.</param>
[Experimental(Seams.DiagnosticId)]
public sealed class ApplicationStart(IServiceProvider root)
{
    private static readonly TimeSpan SlowStart = TimeSpan.FromSeconds(10);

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

    /// <summary>A hosted service that waits for a delivery holds up the start for ever, which must not happen without a word.</summary>
    /// <param name="deliveries">What waits for the start.</param>
    /// <param name="givenUp">Cancelled if there will be no start.</param>
    public async Task ExplainIfSlowAsync(string deliveries, CancellationToken givenUp)
    {
        if (_lifetime is null)
        {
            return;
        }

        using var over = CancellationTokenSource.CreateLinkedTokenSource(_lifetime.ApplicationStarted, _lifetime.ApplicationStopping, givenUp);
        var log = root.GetRequiredService<PhasedLog>();
        var time = root.GetService<TimeProvider>() ?? TimeProvider.System;
        await Task.Delay(SlowStart, time, over.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (!over.IsCancellationRequested)
        {
            log.WaitingForStart(deliveries);
        }
    }
}
