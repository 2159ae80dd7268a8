namespace Phased.Injection;

/// <summary>
/// The conversation of the current HTTP request. It ends with the request unless <see cref="Begin()"/> makes it long-running;
/// later requests of the same session then resume it with the query parameter <c>cid</c>. Phased.AspNetCore provides it.
/// </summary>
public interface IConversation
{
    /// <summary>The value for <c>cid</c>, or null while the conversation is transient.</summary>
    string? Id { get; }

    /// <summary>Whether the conversation ends with this request.</summary>
    bool IsTransient { get; }

    /// <summary>How long the conversation may go unused before it is dropped.</summary>
    TimeSpan Timeout { get; set; }

    /// <summary>Makes the conversation long-running, with a new id.</summary>
    /// <exception cref="InvalidOperationException">It is long-running already.</exception>
    void Begin();

    /// <summary>Makes the conversation long-running.</summary>
    /// <param name="id">An id that no other conversation of the session has.</param>
    /// <exception cref="InvalidOperationException">It is long-running already.</exception>
    /// <exception cref="ArgumentException">The id is in use.</exception>
    void Begin(string id);

    /// <summary>Makes the conversation transient again, so that it ends with this request.</summary>
    /// <exception cref="InvalidOperationException">It is transient already.</exception>
    void End();
}
