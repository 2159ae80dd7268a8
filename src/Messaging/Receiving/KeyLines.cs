namespace Phased.Messaging;

/// <summary>Lets the messages of one order key through one at a time, in the order in which they arrived.</summary>
internal sealed class KeyLines
{
    private readonly Dictionary<string, Task> _lastOfKey = [];

    /// <summary>It takes its place in line before its first await.</summary>
    public async Task<T> InOrderAsync<T>(ReceivedMessage message, string key, Func<Task<T>> work)
    {
        var done = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        Task? earlier;
        lock (_lastOfKey)
        {
            _lastOfKey.TryGetValue(key, out earlier);
            _lastOfKey[key] = done.Task;
        }

        try
        {
            if (earlier is not null)
            {
                await message.WaitBehindAsync(earlier).ConfigureAwait(false);
            }

            return await work().ConfigureAwait(false);
        }
        finally
        {
            lock (_lastOfKey)
            {
                if (_lastOfKey[key] == done.Task)
                {
                    _lastOfKey.Remove(key);
                }
            }

            done.SetResult();
        }
    }
}
