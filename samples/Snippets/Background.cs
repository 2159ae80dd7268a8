using Phased;

namespace Snippets.Background;

public sealed record PhotoUploaded(Guid PhotoId);

public interface IThumbnailer
{
    Task ResizeAsync(Guid photoId, CancellationToken token);
}

public sealed class Thumbnails(IThumbnailer thumbnailer)
{
    public Task Make([ObservesAsync(Concurrency = 4, MaxAttempts = 3)] PhotoUploaded e, CancellationToken token) =>
        thumbnailer.ResizeAsync(e.PhotoId, token);
}

public sealed record BalanceChanged(string Account, decimal Balance) : IOrderedEvent
{
    public string OrderKey => Account;
}

public sealed class Alarms(ILogger<Alarms> logger)
{
    public void Raise([Observes] ObserverFailed failed) =>
        logger.LogCritical(failed.Exception, "{Observer} missed {Event}", failed.Observer, failed.Payload);
}

public sealed class Catalogue
{
    public Task Load([Observes] StartupEvent e, CancellationToken token) => File.ReadAllTextAsync("catalogue.json", token);
}

public static class Endpoints
{
    public static void Map(WebApplication app)
    {
        app.MapGet("/photos/live", (IEvent<PhotoUploaded> photos, CancellationToken token) =>
            TypedResults.ServerSentEvents(photos.ListenAsync(token)));
    }

    public static async Task UploadAsync(IEvent<PhotoUploaded> uploaded, Guid id, CancellationToken token)
    {
        await uploaded.FireAndWaitAsync(new PhotoUploaded(id), token);
    }
}
