using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>Adds the <see cref="EventRecorder"/>.</summary>
public static class RecorderExtensions
{
    /// <summary>Registers a singleton <see cref="EventRecorder"/>, which records from the provider's first event on.</summary>
    /// <param name="builder">What <c>AddEvents</c> returned.</param>
    public static EventsBuilder AddRecorder(this EventsBuilder builder)
    {
        ArgumentNullException.ThrowIfNull(builder);
        if (!builder.Services.Any(service => service.ServiceType == typeof(Recording)))
        {
            builder.Services.AddSingleton<Recording>();
            builder.Services.AddSingleton<IEventListener>(root => root.GetRequiredService<Recording>());
            builder.Services.AddSingleton(root => new EventRecorder(
                root.GetRequiredService<IBackgroundQueues>(),
                root.GetService<IDurableSink>(),
                root.GetService<IWaitingDeliveries>(),
                root.GetRequiredService<Recording>()));
        }

        return builder;
    }
}
